# One run, for every driver: the executive, when to repair or plan, and the trace.
leeway_library(engine engine.cpp job_lines.cpp job_planning_trigger.cpp repair_trigger.cpp wait_trigger.cpp)
leeway_use_precompiled(leeway_engine executive)
target_link_libraries(leeway_engine PUBLIC leeway::trace PRIVATE leeway::layout)
