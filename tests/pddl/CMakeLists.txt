leeway_tests(pddl
    SOURCES reading_test.cpp validation_test.cpp
    LIBRARIES leeway_test_kit
)
