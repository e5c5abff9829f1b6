leeway_tests(support
    SOURCES containers_test.cpp json_document_test.cpp keyed_heap_test.cpp support_test.cpp
    LIBRARIES leeway::support nlohmann_json::nlohmann_json
)
