leeway_library(sim
    baseline.cpp
    disturbance.cpp
    disturbed_environment.cpp
    failure_tally.cpp
    job_stream.cpp
    keyed_random.cpp
    monte_carlo.cpp
    network_study.cpp
    parallel_runs.cpp
    recorded_environment.cpp
    recording.cpp
    run_analyzer.cpp
    simulation.cpp
    statistics.cpp
)
leeway_use_precompiled(leeway_sim executive)
target_link_libraries(leeway_sim PUBLIC leeway::engine PRIVATE fmt::fmt Threads::Threads)

add_subdirectory(forecast)

# These are apart, so that simulation needs no sockets.
add_subdirectory(robot)
add_subdirectory(fleet)
