# A library of its own, so that the greedy method needs no solver.
leeway_library(optimize
    circuit.cpp
    encoding.cpp
    hold_network.cpp
    hold_search.cpp
    lock_orderings.cpp
    lock_schedule.cpp
    lock_search.cpp
    lower_bound_search.cpp
    neighbourhoods.cpp
    optimize.cpp
    plan_hold_search.cpp
    sizes.cpp
    solution.cpp
    solution_decomposition.cpp
    step_graph.cpp
)
target_link_libraries(leeway_optimize PUBLIC leeway::partialize PRIVATE Threads::Threads)
if(LEEWAY_Z3)
    target_sources(leeway_optimize PRIVATE z3_counts.cpp z3_solver.cpp)
    target_link_libraries(leeway_optimize PRIVATE $<BUILD_INTERFACE:leeway_z3> $<INSTALL_INTERFACE:leeway::detail_z3>)
else()
    target_sources(leeway_optimize PRIVATE no_solver.cpp)
endif()
