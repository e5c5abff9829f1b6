# What both ends of a connection need. Cold, since its time goes to system calls.
leeway_library(wire COLD
    address.cpp
    health.cpp
    line_splitter.cpp
    log.cpp
    operator_client.cpp
    plan_clock.cpp
    position.cpp
    socket_file.cpp
    transport.cpp
)
target_link_libraries(leeway_wire
    PUBLIC leeway::core leeway::json
    PRIVATE fmt::fmt spdlog::spdlog Threads::Threads $<BUILD_INTERFACE:Boost::headers>
)
if(LEEWAY_TLS)
    target_sources(leeway_wire PRIVATE tls.cpp)
    target_link_libraries(leeway_wire PRIVATE OpenSSL::SSL)
else()
    target_sources(leeway_wire PRIVATE no_tls.cpp)
endif()
