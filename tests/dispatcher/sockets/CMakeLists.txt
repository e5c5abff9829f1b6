leeway_tests(sockets
    SOURCES fixtures.cpp protocol_test.cpp transport_test.cpp
    LIBRARIES leeway::robot spdlog::spdlog Threads::Threads
)
