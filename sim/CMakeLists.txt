leeway_component(sim
    baseline.cpp
    disturbance.cpp
    disturbed_world.cpp
    draws.cpp
    hindsight.cpp
    monte_carlo.cpp
    referee.cpp
    simulation.cpp
    statistics.cpp
)
target_link_libraries(leeway_sim PUBLIC leeway::dispatcher PRIVATE fmt::fmt Threads::Threads)

# The stand-in controller and the fleet are apart, so that simulation needs no sockets.
leeway_library(robot
    robot.cpp
    robot_controller.cpp
)
target_link_libraries(leeway_robot PUBLIC leeway::controller leeway::sim PRIVATE fmt::fmt)

add_subdirectory(fleet)
