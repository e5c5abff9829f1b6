leeway_library(compile
    assurance.cpp
    demands.cpp
    dispatch_plan.cpp
    lifting.cpp
    named_network.cpp
    policy.cpp
    timed_levels.cpp
)
target_link_libraries(leeway_compile PUBLIC leeway::partialize PRIVATE fmt::fmt)
