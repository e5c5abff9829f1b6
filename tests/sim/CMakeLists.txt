leeway_tests(sim
    SOURCES fleet_test.cpp fleet_orders_test.cpp forecast_test.cpp long_plans_test.cpp monte_carlo_test.cpp
        probabilistic_test.cpp simulation_test.cpp
    LIBRARIES leeway_test_kit leeway::fleet leeway::forecast
)
