leeway_component(stn
    consistency.cpp
    distance_graph.cpp
    strong_components.cpp
    time.cpp
)
target_link_libraries(leeway_stn PUBLIC leeway::support PRIVATE fmt::fmt)
