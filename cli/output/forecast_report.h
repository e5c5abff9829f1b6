#pragma once

#include <string>
#include <vector>

#include "leeway/cli/output/report.h"
#include "leeway/dispatcher/server/protocol/live_forecast.h"
#include "leeway/sim/forecast/risk_alarm.h"

namespace leeway::cli {

// `notes` say how the forecast's runs differ from the real one.
Report forecast_report(const sim::Forecast& forecast, const std::vector<std::string>& notes);
// Adds how the forecast under these sentences differs.
void add_what_if(Report& report, const std::vector<std::string>& sentences, const sim::Forecast& before,
                 const sim::Forecast& after);

// Returns what a live run passes on of a forecast. Its bands are of steps in that part of the trace.
dispatcher::LiveForecast live_forecast_of(const sim::Forecast& forecast, const sim::RiskAlarm& alarm, std::size_t part);
// Returns a row for each run and target, and as many again for a what-if.
std::vector<Column> list_samples(const sim::Forecast& forecast, const std::optional<sim::Forecast>& what_if);

}  // namespace leeway::cli
