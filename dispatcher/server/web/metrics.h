#pragma once

#include <map>
#include <string>
#include <string_view>

#include "leeway/dispatcher/server/protocol/live_summary.h"
#include "leeway/dispatcher/server/web/trace_view_builder.h"

namespace leeway::web {

// Collects samples, and writes them in Prometheus's text format 0.0.4.
class Metrics {
public:
    Metrics();

    void add_run_counts(const dispatcher::LiveSummary& summary);
    // Adds one run's samples. `summary` is null for a trace that is not live. Takes one pass over the plan.
    void add_run(const TraceViewBuilder& builder, const dispatcher::RunSummary* summary);

    std::string text() const;

private:
    void add_health(const std::vector<dispatcher::ControllerHealth>& health);
    void add_forecast(const dispatcher::LiveForecast::Figures& forecast, const std::string& run);
    void add_jobs(const dispatcher::Executive& executive, Time now, const std::string& run);
    // Adds one sample. A name that ends in _total is a counter; any other is a gauge.
    template <class Number>
    void add(const std::string& name, std::string_view help, const std::string& labels, Number value);

    std::map<std::string, std::string> families_;
};

}  // namespace leeway::web
