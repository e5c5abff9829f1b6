leeway_find_package(Catch2 "" catch2 BUILD_TESTING)
include(Catch)

# Optimising Catch2's macros takes far longer than it saves.
set(leeway_catch_options -O0)
if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang" AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 22)
    list(APPEND leeway_catch_options -Wno-c2y-extensions) # Catch2's __COUNTER__.
endif()

# The KIND is `catch`, or `cold` for code in which the property tests spend their time.
function(leeway_test_options target kind)
    leeway_library_options(${target} ${kind})
    leeway_use_precompiled(${target} ${kind})
    # The precompiled header needs -fPIC, where CMake would give a program -fPIE.
    set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE OFF)
    target_compile_options(${target} PRIVATE -fPIC)
endfunction()

add_library(leeway_catch INTERFACE)
target_include_directories(leeway_catch INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(leeway_catch INTERFACE Catch2::Catch2)
if(Catch2_VERSION VERSION_GREATER_EQUAL 3)
    target_compile_definitions(leeway_catch INTERFACE LEEWAY_CATCH2_V3)
else()
    # Or else a name that matches nothing passes, as do the halves of one that CMake has split at a semicolon.
    set(catch_arguments --warn NoTests)
endif()
leeway_precompile(catch catch <catch.h>)
target_link_libraries(leeway_catch_headers PRIVATE leeway_catch)
if(NOT TARGET Catch2::Catch2WithMain)
    # Catch2 2 may be installed without its compiled part.
    file(CONFIGURE OUTPUT main.cpp CONTENT "#define CATCH_CONFIG_MAIN\n#include <catch2/catch.hpp>\n")
    add_library(leeway_catch_main STATIC ${CMAKE_CURRENT_BINARY_DIR}/main.cpp)
    target_link_libraries(leeway_catch_main PUBLIC Catch2::Catch2)
    add_library(Catch2::Catch2WithMain ALIAS leeway_catch_main)
endif()

# One program for each component, so that an edit relinks little.
function(leeway_tests name)
    cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
    add_executable(${name}_tests ${arg_SOURCES})
    target_link_libraries(${name}_tests PRIVATE leeway_catch ${arg_LIBRARIES} Catch2::Catch2WithMain)
    leeway_test_options(${name}_tests catch)
    leeway_link_hot_code_first(${name}_tests)
    catch_discover_tests(${name}_tests TEST_PREFIX "${name}: " EXTRA_ARGS ${catch_arguments} PROPERTIES TIMEOUT 900)
endfunction()

add_subdirectory(kit)
add_subdirectory(support)
add_subdirectory(layout)
add_subdirectory(stn)
add_subdirectory(model)
add_subdirectory(pddl)
add_subdirectory(formats)
add_subdirectory(partialize)
add_subdirectory(planner)
add_subdirectory(dispatcher)
add_subdirectory(sim)
add_subdirectory(cli)
add_subdirectory(live)
add_subdirectory(fuzz)
if(LEEWAY_WEB)
    add_subdirectory(web)
endif()
if(LEEWAY_PYTHON_PACKAGE)
    add_subdirectory(python)
endif()

add_test(NAME "field cases: every test in the table exists"
    COMMAND ${LEEWAY_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/field_cases_test.py)

foreach(example controller embed network)
    leeway_build_options(${example})
endforeach()

# What stands in for an option that is off is compiled, and so linted, even while that is on.
add_library(leeway_stand_ins OBJECT
    ../dispatcher/controller/bridges/no_mqtt.cpp ../dispatcher/wire/no_tls.cpp ../partialize/optimize/no_solver.cpp
    ../dispatcher/server/web/no_page.cpp ../stn/no_graphml.cpp cli/no_solver_test.cpp
)
target_link_libraries(leeway_stand_ins
    PRIVATE leeway::bridges leeway::optimize leeway::server leeway_test_kit leeway_catch Boost::headers)
target_compile_definitions(leeway_stand_ins PRIVATE LEEWAY_PROGRAM="$<TARGET_FILE:leeway>")
leeway_test_options(leeway_stand_ins catch)
