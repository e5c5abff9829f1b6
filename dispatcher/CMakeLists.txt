# Each may use only those above it.
add_subdirectory(core)
add_subdirectory(compile)
add_subdirectory(settings)
add_subdirectory(monitor)
add_subdirectory(executive)
add_subdirectory(json)
add_subdirectory(trace)
add_subdirectory(engine)
add_subdirectory(loading)
if(LEEWAY_CONTROLLER)
    add_subdirectory(wire)
    add_subdirectory(controller)
endif()
if(LEEWAY_CLI)
    add_subdirectory(audit)
    add_subdirectory(repair)
    add_subdirectory(server)
endif()

# The public `Plan` and `Dispatcher`.
leeway_library(dispatcher COLD dispatcher.cpp plan.cpp)
target_link_libraries(leeway_dispatcher
    PUBLIC leeway::core leeway::stn PRIVATE leeway::engine leeway::loading fmt::fmt)
