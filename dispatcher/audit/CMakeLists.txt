leeway_library(audit COLD
    csv_rows.cpp
    duration_statistics.cpp
    json_rows.cpp
    log.cpp
    log_calendar.cpp
    log_reading.cpp
    log_times.cpp
    plan_rows.cpp
    revised_plan.cpp
    rows.cpp
    timed_closures.cpp
    timing.cpp
    traced_run.cpp
    log_validation.cpp
    written_date.cpp
)
target_link_libraries(leeway_audit PUBLIC leeway::trace PRIVATE fmt::fmt)
