leeway_library(monitor
    archive.cpp
    effect_log.cpp
    execution_log.cpp
    execution_validator.cpp
    level_estimates.cpp
    level_history.cpp
    monitor.cpp
    monitor_snapshots.cpp
    provisional_amounts.cpp
    range_evaluator.cpp
    reading_rule.cpp
    run_record.cpp
    timed_facts.cpp
    world_model.cpp
)
leeway_split_batch(leeway_monitor 2)
target_link_libraries(leeway_monitor PUBLIC leeway::compile leeway::core PRIVATE fmt::fmt)
