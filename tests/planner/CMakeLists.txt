leeway_tests(planner SOURCES planner_test.cpp properties_test.cpp LIBRARIES leeway_test_kit leeway::planner fmt::fmt)
