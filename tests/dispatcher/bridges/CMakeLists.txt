leeway_tests(bridges SOURCES ros_robot_test.cpp vehicle_dialect_test.cpp vehicle_safety_test.cpp vehicle_test.cpp
    vehicle_factsheet_test.cpp vehicle_journey_test.cpp vehicle_layout_test.cpp vehicle_v3_test.cpp
    LIBRARIES leeway::bridges fmt::fmt)
