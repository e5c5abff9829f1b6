leeway_tests(model SOURCES task_builder_test.cpp LIBRARIES leeway::executive)
leeway_forbid_links(model_tests pddl)
