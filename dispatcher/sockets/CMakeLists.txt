# A library of its own, so that the core needs neither Asio nor spdlog. Its headers lie under the dispatcher's root.
leeway_library(sockets
    access.cpp
    address.cpp
    attempts.cpp
    client.cpp
    coordinator.cpp
    coordinator_controllers.cpp
    coordinator_operator.cpp
    coordinator_revisions.cpp
    coordinator_status.cpp
    coordinator_trace.cpp
    coordinator_waiting.cpp
    gate.cpp
    line_splitter.cpp
    live_run.cpp
    log.cpp
    message_reader.cpp
    plan_clock.cpp
    playback.cpp
    port.cpp
    requests.cpp
    routing.cpp
    session.cpp
    side_door.cpp
    socket_file.cpp
    status_writer.cpp
    transport.cpp
)
target_link_libraries(leeway_sockets
    PUBLIC leeway::trace
    PRIVATE Boost::headers fmt::fmt nlohmann_json::nlohmann_json spdlog::spdlog Threads::Threads
)
if(LEEWAY_TLS)
    target_sources(leeway_sockets PRIVATE tls.cpp)
    target_link_libraries(leeway_sockets PRIVATE OpenSSL::SSL)
else()
    target_sources(leeway_sockets PRIVATE no_tls.cpp)
endif()
