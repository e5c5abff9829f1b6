leeway_tests(dispatcher
    SOURCES core_test.cpp language_test.cpp properties_test.cpp script.cpp
    LIBRARIES leeway_test_kit leeway::sim
)
