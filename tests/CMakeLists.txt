find_package(Catch2 REQUIRED)
include(Catch)

# One program for each component, so that an edit relinks little.
add_library(leeway_test_main STATIC main.cpp)
target_include_directories(leeway_test_main PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(leeway_test_main PUBLIC Catch2::Catch2)
if(Catch2_VERSION VERSION_GREATER_EQUAL 3)
    target_compile_definitions(leeway_test_main PUBLIC LEEWAY_CATCH2_V3)
endif()
leeway_build_options(leeway_test_main)
target_compile_options(leeway_test_main PRIVATE -O0)

function(leeway_tests name)
    cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
    add_executable(${name}_tests ${arg_SOURCES})
    target_link_libraries(${name}_tests PRIVATE leeway_test_main ${arg_LIBRARIES})
    leeway_build_options(${name}_tests)
    # Optimising Catch2's macros takes far longer than it saves.
    target_compile_options(${name}_tests PRIVATE -O0)
    catch_discover_tests(${name}_tests TEST_PREFIX "${name}: " PROPERTIES TIMEOUT 900)
endfunction()

add_subdirectory(kit)
add_subdirectory(support)
add_subdirectory(stn)
add_subdirectory(pddl)
add_subdirectory(partialize)
add_subdirectory(dispatcher)
add_subdirectory(sim)
add_subdirectory(cli)
add_subdirectory(dispatcher/sockets)
add_subdirectory(dispatcher/bridges)
add_subdirectory(live)
add_subdirectory(fuzz)
if(LEEWAY_WEB)
    add_subdirectory(web)
endif()

# What stands in for an option that is off is compiled, and so linted, even while that is on.
add_library(leeway_stand_ins OBJECT
    ../dispatcher/bridges/no_mqtt.cpp ../dispatcher/sockets/no_tls.cpp ../partialize/optimize/no_solver.cpp
    ../dispatcher/web/no_page.cpp cli/no_solver_test.cpp
)
target_link_libraries(leeway_stand_ins PRIVATE leeway::sockets leeway_test_kit leeway_test_main Boost::headers)
target_compile_definitions(leeway_stand_ins PRIVATE LEEWAY_PROGRAM="$<TARGET_FILE:leeway>")
target_compile_options(leeway_stand_ins PRIVATE -O0)
leeway_build_options(leeway_stand_ins)
