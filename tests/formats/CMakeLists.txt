leeway_tests(formats SOURCES formats_test.cpp LIBRARIES leeway_test_kit leeway::formats fmt::fmt)
