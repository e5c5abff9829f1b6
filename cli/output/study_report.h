#pragma once

#include <span>

#include "leeway/cli/output/report.h"
#include "leeway/sim/monte_carlo.h"

namespace leeway::cli {

// Reports a study's statistics. The JSON repeats the last strategy's fields at the top level.
Report statistics_report(const sim::Study& study, std::span<const sim::StrategyStatistics> statistics,
                         const model::Task& task, stn::Time input_makespan, stn::Time planned_makespan);

}  // namespace leeway::cli
