leeway_tests(sim
    SOURCES simulation_test.cpp
    LIBRARIES leeway_test_kit leeway::sim
)
