leeway_library(compile
    controllability_result.cpp
    timing_constraints.cpp
    dispatch_plan.cpp
    delay_proofing.cpp
    named_network.cpp
    needed_waits.cpp
    policy.cpp
    renumbered_plan.cpp
    timed_levels.cpp
)
target_link_libraries(leeway_compile PUBLIC leeway::partialize PRIVATE fmt::fmt)
