add_library(leeway_fuzz_targets OBJECT targets.cpp)
target_link_libraries(leeway_fuzz_targets PUBLIC leeway::audit leeway::cli leeway::layout leeway::pddl)
target_compile_definitions(leeway_fuzz_targets PUBLIC
    LEEWAY_SEEDS="${CMAKE_CURRENT_SOURCE_DIR}/seeds" LEEWAY_FLEET="${PROJECT_SOURCE_DIR}/configs/fleet")
leeway_test_options(leeway_fuzz_targets cold)

leeway_tests(fuzz
    SOURCES mutations_test.cpp
    LIBRARIES leeway_fuzz_targets
)

if(LEEWAY_FUZZ)
    add_executable(leeway_fuzzer)
    target_link_libraries(leeway_fuzzer PRIVATE leeway_fuzz_targets)
    target_link_options(leeway_fuzzer PRIVATE -fsanitize=fuzzer)
endif()
