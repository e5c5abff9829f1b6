leeway_find_package(Catch2 "" catch2 BUILD_TESTING)
include(Catch)

function(leeway_test_options target)
    leeway_build_options(${target})
    # Optimising Catch2's macros takes far longer than it saves.
    target_compile_options(${target} PRIVATE -O0)
    if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang" AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 22)
        target_compile_options(${target} PRIVATE -Wno-c2y-extensions) # Catch2's __COUNTER__.
    endif()
endfunction()

# One program for each component, so that an edit relinks little.
add_library(leeway_test_main STATIC main.cpp)
target_include_directories(leeway_test_main PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(leeway_test_main PUBLIC Catch2::Catch2)
if(Catch2_VERSION VERSION_GREATER_EQUAL 3)
    target_compile_definitions(leeway_test_main PUBLIC LEEWAY_CATCH2_V3)
else()
    # Or else a name that matches nothing passes, as do the halves of one that CMake has split at a semicolon.
    set(catch_arguments --warn NoTests)
endif()
leeway_test_options(leeway_test_main)

function(leeway_tests name)
    cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
    add_executable(${name}_tests ${arg_SOURCES})
    target_link_libraries(${name}_tests PRIVATE leeway_test_main ${arg_LIBRARIES})
    leeway_test_options(${name}_tests)
    catch_discover_tests(${name}_tests TEST_PREFIX "${name}: " EXTRA_ARGS ${catch_arguments} PROPERTIES TIMEOUT 900)
endfunction()

add_subdirectory(kit)
add_subdirectory(support)
add_subdirectory(stn)
add_subdirectory(pddl)
add_subdirectory(partialize)
add_subdirectory(dispatcher)
add_subdirectory(sim)
add_subdirectory(cli)
add_subdirectory(live)
add_subdirectory(fuzz)
if(LEEWAY_WEB)
    add_subdirectory(web)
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
    PRIVATE leeway::bridges leeway::web leeway_test_kit leeway_test_main Boost::headers)
target_compile_definitions(leeway_stand_ins PRIVATE LEEWAY_PROGRAM="$<TARGET_FILE:leeway>")
leeway_test_options(leeway_stand_ins)
