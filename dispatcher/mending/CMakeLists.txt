# Apart, so that the core and its drivers need no solver.
leeway_library(mending COLD mending.cpp)
target_link_libraries(leeway_mending PUBLIC leeway::core PRIVATE leeway::optimize)
