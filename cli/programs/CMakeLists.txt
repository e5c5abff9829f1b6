# The user's own programs: a planner, and what `robot --exec` runs.
leeway_library(programs COLD child_process.cpp planner.cpp)
target_link_libraries(leeway_programs PUBLIC leeway::output PRIVATE fmt::fmt)
