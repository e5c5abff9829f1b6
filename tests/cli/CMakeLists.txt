leeway_tests(cli
    SOURCES cli_test.cpp plan_sources_test.cpp
    LIBRARIES leeway_test_kit
)
add_dependencies(cli_tests leeway)
target_compile_definitions(cli_tests PRIVATE LEEWAY_PROGRAM="$<TARGET_FILE:leeway>")
