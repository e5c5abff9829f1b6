leeway_library(forecast
    critical_tally.cpp
    duration_model.cpp
    forecast_collector.cpp
    forecast_environment.cpp
    forecaster.cpp
    risk_alarm.cpp
    what_if.cpp
)
leeway_use_precompiled(leeway_forecast executive)
target_link_libraries(leeway_forecast PUBLIC leeway::sim PRIVATE fmt::fmt)
