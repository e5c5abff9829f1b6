leeway_library(output COLD
    destination.cpp
    lanes.cpp
    log.cpp
    report.cpp
    run_report.cpp
    progress_label.cpp
    status_report.cpp
    study_report.cpp
    warning_capture.cpp
)
target_link_libraries(leeway_output
    PUBLIC leeway::cli_settings leeway::controller nlohmann_json::nlohmann_json
    PRIVATE fmt::fmt spdlog::spdlog
)
