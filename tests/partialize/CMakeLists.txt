leeway_tests(partialize
    SOURCES paper_test.cpp partialize_test.cpp properties_test.cpp
    LIBRARIES leeway_test_kit
)
