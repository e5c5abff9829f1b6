leeway_library(planner
    agent_choice.cpp
    budget.cpp
    failure.cpp
    greedy_search.cpp
    ground_task.cpp
    improvement.cpp
    linear_form.cpp
    plan_prefix.cpp
    planner.cpp
    relaxed_plan.cpp
    relaxed_task.cpp
    search_task.cpp
    search_tree.cpp
    shortest_search.cpp
)
target_link_libraries(leeway_planner PUBLIC leeway::partialize PRIVATE fmt::fmt)
