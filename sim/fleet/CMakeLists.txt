leeway_library(fleet
    hazards.cpp
    layout.cpp
    live_fleet.cpp
    order_desk.cpp
    pddl_texts.cpp
    physics.cpp
    planner.cpp
    scenario.cpp
    simulated_fleet.cpp
)
leeway_use_precompiled(leeway_fleet executive)
target_link_libraries(leeway_fleet PUBLIC leeway::controller leeway::sim PRIVATE fmt::fmt)
