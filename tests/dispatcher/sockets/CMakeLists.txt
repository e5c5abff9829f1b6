leeway_tests(sockets SOURCES transport_test.cpp LIBRARIES leeway_protocol_fixtures leeway::server)
