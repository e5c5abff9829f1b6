leeway_library(partialize
    event_reservations.cpp
    closure.cpp
    constraint_orderings.cpp
    earliest_schedule.cpp
    export.cpp
    fact_history.cpp
    fact_orderings.cpp
    fluent_history.cpp
    fluent_orderings.cpp
    forward_pass.cpp
    gaps.cpp
    given_orderings.cpp
    given_plan.cpp
    given_schedule.cpp
    implication.cpp
    measures.cpp
    offsets.cpp
    ordered_plan.cpp
    ordering_builder.cpp
    ordering_index.cpp
    partialize.cpp
    protection.cpp
    reduction.cpp
    resource_levels.cpp
    write_prefix_sums.cpp
    witness_finder.cpp
    work_observer.cpp
    write_log.cpp
)
target_link_libraries(leeway_partialize PUBLIC leeway::model PRIVATE fmt::fmt)

# Loads an ordered plan with its domain and problem. A library of its own, so that the partializer needs no PDDL.
leeway_library(verify verify_ordered_plan.cpp)
target_link_libraries(leeway_verify PUBLIC leeway::partialize PRIVATE leeway::pddl)

if(LEEWAY_REPAIR)
    add_subdirectory(optimize)
endif()
