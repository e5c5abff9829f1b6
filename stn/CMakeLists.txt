leeway_library(stn
    bound_propagator.cpp
    conflict.cpp
    consistency.cpp
    constraint_graph.cpp
    contraction.cpp
    controllability.cpp
    distance_graph.cpp
    distribution.cpp
    executed_times.cpp
    heatlab_format.cpp
    hubs.cpp
    incremental_network.cpp
    minimize.cpp
    network_builder.cpp
    network_file.cpp
    normal_form.cpp
    potential.cpp
    probabilistic_network.cpp
    prune.cpp
    search_order.cpp
    strong_components.cpp
    time.cpp
    undominated_edges.cpp
    vee_paths.cpp
    well_formed.cpp
)
target_link_libraries(leeway_stn PUBLIC leeway::support PRIVATE fmt::fmt)
if(LEEWAY_GRAPHML)
    target_sources(leeway_stn PRIVATE graphml_format.cpp)
    target_link_libraries(leeway_stn PRIVATE pugixml::pugixml)
else()
    target_sources(leeway_stn PRIVATE no_graphml.cpp)
endif()
