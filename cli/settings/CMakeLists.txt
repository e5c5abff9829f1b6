leeway_library(cli_settings COLD
    etcd_settings.cpp
    fleet_settings.cpp
    link_settings.cpp
    planner_command.cpp
    settings.cpp
    settings_writer.cpp
    values.cpp
    words.cpp
    world_settings.cpp
)
target_link_libraries(leeway_cli_settings
    PUBLIC leeway::arguments leeway::optimize leeway::settings leeway::sim leeway::sockets
    PRIVATE fmt::fmt
)
