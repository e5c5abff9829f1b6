leeway_find_package(valijson "" libvalijson-dev BUILD_TESTING)

add_library(leeway_protocol_fixtures OBJECT fixtures.cpp)
target_link_libraries(leeway_protocol_fixtures
    PUBLIC leeway_catch leeway::robot leeway::protocol nlohmann_json::nlohmann_json spdlog::spdlog Threads::Threads
    PRIVATE leeway::pddl)
leeway_test_options(leeway_protocol_fixtures catch)

leeway_tests(protocol
    SOURCES controllers_test.cpp fault_simulation.cpp admission_test.cpp news_test.cpp parts_test.cpp
        open_run_test.cpp positions_test.cpp presence_test.cpp protocol_test.cpp queues_test.cpp
        restart_test.cpp revisions_test.cpp schema.cpp
    LIBRARIES leeway_protocol_fixtures valijson
)
target_compile_definitions(protocol_tests PRIVATE LEEWAY_SCHEMA="${PROJECT_SOURCE_DIR}/docs/protocol.schema.json")
