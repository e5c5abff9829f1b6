leeway_component(partialize
    calendar.cpp
    earliest_schedule.cpp
    export.cpp
    fact_orderings.cpp
    fluent_history.cpp
    fluent_orderings.cpp
    gaps.cpp
    ledger.cpp
    measures.cpp
    ordered_plan.cpp
    ordering_builder.cpp
    ordering_index.cpp
    partialize.cpp
    reduction.cpp
    resource_levels.cpp
)
target_link_libraries(leeway_partialize PUBLIC leeway::pddl PRIVATE fmt::fmt)
