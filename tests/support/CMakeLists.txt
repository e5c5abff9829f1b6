leeway_tests(support
    SOURCES json_document_test.cpp support_test.cpp
    LIBRARIES leeway::support
)
