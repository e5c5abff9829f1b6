leeway_tests(layout SOURCES layout_test.cpp LIBRARIES leeway::layout fmt::fmt)
