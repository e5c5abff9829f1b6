# The controller's side of the protocol, for users' own programs and for Leeway's.
leeway_library(controller COLD
    client.cpp
    controller.cpp
    connection_manager.cpp
    position_throttle.cpp
)
target_link_libraries(leeway_controller PUBLIC leeway::wire Threads::Threads PRIVATE fmt::fmt)

if(LEEWAY_CLI)
    add_subdirectory(bridges)
endif()
