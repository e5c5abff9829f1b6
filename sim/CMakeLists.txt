leeway_component(sim
    simulation.cpp
)
target_link_libraries(leeway_sim PUBLIC leeway::dispatcher PRIVATE fmt::fmt)
