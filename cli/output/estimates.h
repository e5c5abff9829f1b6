#pragma once

#include <optional>
#include <string>

#include "leeway/cli/output/report.h"
#include "leeway/sim/statistics.h"

// Rates and percentiles with their confidence intervals, for people and as JSON fields.
namespace leeway::cli {

// Sets `key`, and the interval under `key` with "_ci".
void set_estimate(Report& report, const std::string& key, const sim::Estimate& estimate);
// Sets `key` with "_p5", "_p50" and "_p95", and their intervals. They are null without a sample.
void set_percentiles(Report& report, const std::string& key, const std::optional<sim::Percentiles>& percentiles);

// Formats a rate as a percentage, never rounding to 0% or to 100%.
std::string percent(double rate);
// These two functions return texts such as " 61.2% (58.1-64.2)" and "597.1 (595.6-598.5)".
std::string rate_text(const sim::Estimate& rate);
std::string time_text(const sim::Estimate& time);
std::string percentiles_text(const sim::Percentiles& percentiles);

}  // namespace leeway::cli
