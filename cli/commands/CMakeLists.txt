leeway_library(commands COLD
    archive_command.cpp
    audit_command.cpp
    commands.cpp
    controller_commands.cpp
    disturbing.cpp
    example_commands.cpp
    fleet_command.cpp
    fleet_files.cpp
    loading.cpp
    network_commands.cpp
    operator_commands.cpp
    optimizing.cpp
    output_checks.cpp
    page.cpp
    plan_commands.cpp
    recorded_run.cpp
    repairing.cpp
    replay_command.cpp
    report_command.cpp
    run_commands.cpp
    serve_command.cpp
    service_requests.cpp
    simulate_command.cpp
    stores.cpp
    study.cpp
    what_if.cpp
)
target_link_libraries(leeway_commands
    PUBLIC leeway::programs
    PRIVATE leeway::audit leeway::bridges leeway::etcd leeway::fleet leeway::repair leeway::robot leeway::web fmt::fmt
)

set(configs ${PROJECT_SOURCE_DIR}/configs)
set(embedder ${PROJECT_SOURCE_DIR}/cmake/embed_examples.cmake)
set(examples
    fleet/domain.pddl fleet/problem.pddl fleet/plan.txt fleet/config.json fleet/careful.json fleet/controller.py
    fleet/shift.csv fleet/logistics.json
    warehouse/domain.pddl warehouse/problem.pddl warehouse/plan.txt warehouse/vda5050.json warehouse/ros.json
    service/config.json service/leeway.service
)
list(TRANSFORM examples PREPEND ${configs}/ OUTPUT_VARIABLE example_paths)
add_custom_command(OUTPUT examples.cpp VERBATIM
    COMMAND ${CMAKE_COMMAND} -DFOLDER=${configs} "-DFILES=${examples}" -DOUTPUT=examples.cpp -P ${embedder}
    DEPENDS ${embedder} ${example_paths}
)
leeway_add_generated(leeway_commands examples.cpp)
