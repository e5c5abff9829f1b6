add_subdirectory(arguments)
add_subdirectory(manual)

leeway_library(cli COLD
    commands/archive_command.cpp
    commands/audit_command.cpp
    commands/commands.cpp
    commands/controller_commands.cpp
    commands/disturbing.cpp
    commands/example_commands.cpp
    commands/fleet_command.cpp
    commands/forecast_command.cpp
    commands/forecasting.cpp
    commands/job_commands.cpp
    commands/loading.cpp
    commands/network_commands.cpp
    commands/network_simulation.cpp
    commands/operator_commands.cpp
    commands/optimizing.cpp
    commands/output_checks.cpp
    commands/page.cpp
    commands/plan_commands.cpp
    commands/planning.cpp
    commands/plant_folder.cpp
    commands/recorded_run.cpp
    commands/repairing.cpp
    commands/replay_command.cpp
    commands/run_commands.cpp
    commands/serve_command.cpp
    commands/simulate_command.cpp
    commands/stores.cpp
    commands/trace_parts.cpp
    output/destination.cpp
    output/estimates.cpp
    output/forecast_report.cpp
    output/lanes.cpp
    output/log.cpp
    output/progress_label.cpp
    output/report.cpp
    output/run_report.cpp
    output/status_report.cpp
    output/study_report.cpp
    programs/child_process.cpp
    programs/planner.cpp
    settings/external_command.cpp
    settings/link_settings.cpp
    settings/settings.cpp
    settings/settings_writer.cpp
    settings/values.cpp
)
target_link_libraries(leeway_cli
    PUBLIC leeway::arguments leeway::audit leeway::bridges leeway::fleet leeway::forecast leeway::optimize leeway::repair
        leeway::robot leeway::loading leeway::planner leeway::server
    PRIVATE leeway::formats leeway::layout leeway::pddl fmt::fmt nlohmann_json::nlohmann_json spdlog::spdlog
)

set(configs ${PROJECT_SOURCE_DIR}/configs)
set(embedder ${PROJECT_SOURCE_DIR}/cmake/embed_examples.cmake)
set(examples
    fleet/domain.pddl fleet/problem.pddl fleet/plan.txt fleet/config.json fleet/careful.json fleet/controller.py
    fleet/shift.csv fleet/logistics.json fleet/rush.json
    warehouse/domain.pddl warehouse/problem.pddl warehouse/plan.txt warehouse/vda5050.json warehouse/ros.json
    jobs/domain.pddl jobs/problem.pddl jobs/jobs.jsonl jobs/first.json jobs/first.plan jobs/second.json
    plant/layout.json plant/vehicles.json
    service/config.json service/leeway.service
)
list(TRANSFORM examples PREPEND ${configs}/ OUTPUT_VARIABLE example_paths)
add_custom_command(OUTPUT examples.cpp VERBATIM
    COMMAND ${CMAKE_COMMAND} -DFOLDER=${configs} "-DFILES=${examples}" -DOUTPUT=examples.cpp -P ${embedder}
    DEPENDS ${embedder} ${example_paths}
)
leeway_add_generated(leeway_cli examples.cpp)

add_executable(leeway main.cpp)
target_link_libraries(leeway PRIVATE leeway::cli nlohmann_json::nlohmann_json)
set_target_properties(leeway PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
leeway_build_options(leeway)
leeway_link_hot_code_first(leeway)
