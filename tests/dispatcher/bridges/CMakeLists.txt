leeway_tests(bridges SOURCES ros_robot_test.cpp vehicle_test.cpp LIBRARIES leeway::bridges)
