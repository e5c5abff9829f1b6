leeway_library(robot COLD robot.cpp)
target_link_libraries(leeway_robot PUBLIC leeway::controller leeway::sim PRIVATE fmt::fmt)
