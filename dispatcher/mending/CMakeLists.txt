# Apart, so that the core and its drivers need no solver.
leeway_library(mending COLD repair_search.cpp)
target_link_libraries(leeway_mending PUBLIC leeway::core PRIVATE leeway::optimize)
