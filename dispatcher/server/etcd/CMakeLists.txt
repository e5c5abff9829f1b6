# Traces and leadership in etcd. It speaks to etcd's JSON gateway, and needs no library of etcd's.
leeway_library(etcd COLD
    base64.cpp
    client.cpp
    election.cpp
    http_client.cpp
    etcd_trace_storage.cpp
    location.cpp
    node.cpp
    run_node.cpp
    service_node.cpp
)
target_link_libraries(leeway_etcd PUBLIC leeway::service PRIVATE Boost::headers fmt::fmt)
