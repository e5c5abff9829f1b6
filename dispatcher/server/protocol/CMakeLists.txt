# What a dispatcher says to its peers, with no socket, clock or thread.
leeway_library(protocol
    access.cpp
    admission_control.cpp
    attempts.cpp
    controller_handler.cpp
    controller_queues.cpp
    controller_registry.cpp
    event_queue.cpp
    operator_handler.cpp
    peer_positions.cpp
    peers.cpp
    protocol_server.cpp
    requests.cpp
    responses.cpp
    routing.cpp
    session.cpp
    turn_runner.cpp
    watchdog.cpp
)
leeway_use_precompiled(leeway_protocol executive)
target_link_libraries(leeway_protocol PUBLIC leeway::engine leeway::wire PRIVATE fmt::fmt)
