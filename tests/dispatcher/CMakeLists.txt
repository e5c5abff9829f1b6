set(script_folder ${CMAKE_CURRENT_SOURCE_DIR}/executive/scripts)

add_library(leeway_test_scripts STATIC runner/script_file.cpp script.cpp)
target_link_libraries(leeway_test_scripts PUBLIC leeway_test_kit leeway::executive PRIVATE leeway::settings)
target_compile_definitions(leeway_test_scripts PRIVATE LEEWAY_SCRIPTS="${script_folder}")
leeway_test_options(leeway_test_scripts cold)

add_executable(play_script runner/main.cpp runner/script_player.cpp)
target_link_libraries(play_script PRIVATE leeway_test_scripts leeway::sim)
leeway_test_options(play_script cold)
# The generator expression keeps the configuration's name out of the path, so that cases.cmake can spell it.
set_target_properties(play_script PROPERTIES RUNTIME_OUTPUT_DIRECTORY $<1:${CMAKE_CURRENT_BINARY_DIR}>)

file(CONFIGURE OUTPUT cases.cmake @ONLY CONTENT [[
set(script_runner "@CMAKE_CURRENT_BINARY_DIR@/play_script")
set(script_folder "@script_folder@")
include("@CMAKE_CURRENT_SOURCE_DIR@/runner/add_cases.cmake")
]])
set_property(DIRECTORY APPEND PROPERTY TEST_INCLUDE_FILES ${CMAKE_CURRENT_BINARY_DIR}/cases.cmake)

find_program(LEEWAY_PYTHON python3 HINTS /usr/bin)
add_test(NAME "dispatcher: the script runner finds cases, and fails with the line and the cause"
    COMMAND ${LEEWAY_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/runner/runner_test.py $<TARGET_FILE:play_script>
        ${CMAKE_CTEST_COMMAND})

leeway_tests(dispatcher
    SOURCES audit/audit_test.cpp audit/traced_run_test.cpp
        executive/controllability_test.cpp executive/extension_test.cpp executive/following_test.cpp
        executive/language_test.cpp executive/lookahead_test.cpp executive/monitor_properties_test.cpp
        executive/parts_test.cpp executive/properties_test.cpp executive/ranges_test.cpp executive/run_network_test.cpp
        executive/windows_test.cpp random_runs.cpp trace/trace_test.cpp
    LIBRARIES leeway_test_scripts leeway::audit leeway::sim
)
if(LEEWAY_Z3)
    target_sources(dispatcher_tests PRIVATE repair/queued_steps_test.cpp repair/repair_test.cpp)
    target_link_libraries(dispatcher_tests PRIVATE leeway::formats leeway::repair)
endif()
leeway_tests(library SOURCES library_test.cpp LIBRARIES leeway_test_kit leeway::dispatcher leeway::repair)
target_compile_definitions(library_tests PRIVATE $<$<BOOL:${LEEWAY_Z3}>:LEEWAY_HAS_Z3>)
leeway_tests(released SOURCES released_headers_test.cpp LIBRARIES leeway::leeway)
target_compile_definitions(released_tests PRIVATE LEEWAY_CONFIGS="${PROJECT_SOURCE_DIR}/configs")
leeway_tests(snapshots SOURCES trace/snapshots_test.cpp random_runs.cpp
    LIBRARIES leeway_test_kit leeway_test_levels leeway::engine fmt::fmt)
leeway_tests(jobs SOURCES jobs/open_run_test.cpp jobs/random_site.cpp LIBRARIES leeway_test_kit leeway::repair fmt::fmt)
leeway_tests(levels SOURCES executive/level_properties_test.cpp LIBRARIES leeway_test_level_runs)

add_subdirectory(protocol)
add_subdirectory(sockets)
add_subdirectory(bridges)
