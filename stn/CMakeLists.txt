leeway_component(stn
    conflict.cpp
    consistency.cpp
    distance_graph.cpp
    hubs.cpp
    minimize.cpp
    network_file.cpp
    rigid_groups.cpp
    search_order.cpp
    strong_components.cpp
    time.cpp
    undominated_edges.cpp
)
target_link_libraries(leeway_stn PUBLIC leeway::support PRIVATE fmt::fmt)
