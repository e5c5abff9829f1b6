# What a dispatcher says to its peers, with no socket, clock or thread.
leeway_library(protocol
    access.cpp
    admission_control.cpp
    attempts.cpp
    event_queue.cpp
    health_list.cpp
    protocol_server.cpp
    protocol_server_batches.cpp
    protocol_server_controllers.cpp
    protocol_server_operator.cpp
    protocol_server_revisions.cpp
    protocol_server_status.cpp
    protocol_server_trace.cpp
    protocol_server_waiting.cpp
    requests.cpp
    routing.cpp
    session.cpp
    status_writer.cpp
)
leeway_use_precompiled(leeway_protocol executive)
target_link_libraries(leeway_protocol PUBLIC leeway::engine leeway::wire PRIVATE fmt::fmt)
