#pragma once

#include <functional>
#include <memory>
#include <string>

#include "leeway/cli/commands/recorded_run.h"
#include "leeway/dispatcher/server/protocol/live_forecast.h"
#include "leeway/sim/forecast/forecaster.h"

// What `leeway forecast` and a live run's forecasts share. These functions throw InputError.
namespace leeway::cli {

// Returns the searches of a forecast's runs. `run` is the run's own settings, and `repairs` whether to re-order.
dispatcher::Repair searches_for_forecast(const model::Task& first_task, Settings run, bool repairs);

// Adds the attempts of at most `count` parts of the trace, up to the part `last`. Returns the end of the last attempt.
stn::Time observe_parts(const RecordedRun& recorded, std::size_t last, std::size_t count,
                        sim::Observations& observations);
// Returns whether the trace is of the same run as `own`.
bool is_trace_of(const RecordedRun& own, trace::Storage& trace);
// Returns the attempts of the traces that `history` names. None may be of the run `own`, if that is given.
sim::Observations observe_history(const Settings& settings, const RecordedRun* own);

using TraceOpener = std::function<std::unique_ptr<trace::Storage>(const std::string& trace)>;
// Returns `RunSettings::make_forecaster`, which is empty unless the settings ask for forecasts.
std::function<dispatcher::LiveForecaster(const std::string&)> live_forecasts(const Settings& settings,
                                                                             TraceOpener open);

}  // namespace leeway::cli
