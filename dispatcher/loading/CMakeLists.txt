# From texts and settings to a plan, and to a trace's header and back, for the program and the library alike.
leeway_library(loading COLD dispatch_settings.cpp loaded_plan.cpp verify_ordered_plan.cpp)
target_link_libraries(leeway_loading PUBLIC leeway::settings leeway::trace PRIVATE leeway::formats leeway::pddl fmt::fmt)
