leeway_tests(pddl
    SOURCES growth_test.cpp leniency_test.cpp plan_layouts_test.cpp reading_test.cpp rounding_test.cpp
        slice_test.cpp spare_steps_test.cpp step_scanner_test.cpp transaction_test.cpp validation_test.cpp
    LIBRARIES leeway_test_kit leeway::compile fmt::fmt
)
