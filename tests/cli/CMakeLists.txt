leeway_tests(cli
    SOURCES cli_test.cpp examples_test.cpp forecasts_test.cpp one_file_test.cpp outputs_test.cpp plan_sources_test.cpp
        planning_test.cpp recorded_runs_test.cpp replanning_test.cpp studies_test.cpp traces_test.cpp
    LIBRARIES leeway_test_kit leeway::dispatcher leeway::loading
)
add_dependencies(cli_tests leeway)
target_compile_definitions(cli_tests PRIVATE
    LEEWAY_PROGRAM="$<TARGET_FILE:leeway>" LEEWAY_STORED_TRACES="${CMAKE_CURRENT_SOURCE_DIR}/stored_traces")
if(LEEWAY_Z3)
    target_sources(cli_tests PRIVATE optimizing_test.cpp)
else()
    target_sources(cli_tests PRIVATE no_solver_test.cpp)
endif()
