# Apart, so that the configuration's reader can be fuzzed.
add_library(leeway_settings STATIC
    etcd_settings.cpp
    fleet_settings.cpp
    link_settings.cpp
    planner_command.cpp
    policy_settings.cpp
    settings.cpp
    settings_writer.cpp
    values.cpp
    words.cpp
    world_settings.cpp
)
target_include_directories(leeway_settings INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(leeway_settings PUBLIC leeway::optimize leeway::sim leeway::sockets PRIVATE fmt::fmt)
leeway_build_options(leeway_settings)

add_executable(leeway
    arguments.cpp
    audit_command.cpp
    child_process.cpp
    controller_commands.cpp
    disturbing.cpp
    fleet_command.cpp
    fleet_files.cpp
    lanes.cpp
    loading.cpp
    log.cpp
    main.cpp
    memory.cpp
    network_commands.cpp
    operator_commands.cpp
    optimizing.cpp
    page.cpp
    plan_commands.cpp
    planner.cpp
    recorded_run.cpp
    repairing.cpp
    replay_command.cpp
    report.cpp
    run_commands.cpp
    run_report.cpp
    serve_command.cpp
    service_requests.cpp
    stage.cpp
    status_report.cpp
    stores.cpp
    study.cpp
    study_report.cpp
)
target_link_libraries(leeway PRIVATE leeway_settings
    leeway::audit leeway::bridges leeway::etcd leeway::fleet leeway::mending leeway::robot leeway::service leeway::sim leeway::sockets
    leeway::web CLI11::CLI11 fmt::fmt nlohmann_json::nlohmann_json spdlog::spdlog)
target_compile_definitions(leeway PRIVATE LEEWAY_VERSION="${PROJECT_VERSION}")
set_target_properties(leeway PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
leeway_build_options(leeway)
