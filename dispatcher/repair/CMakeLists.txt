# A library of its own, so that the executive and its drivers need no solver.
leeway_library(repair COLD job_planning.cpp repair_search.cpp turn_search.cpp)
target_link_libraries(leeway_repair PUBLIC leeway::engine PRIVATE leeway::optimize leeway::planner)
