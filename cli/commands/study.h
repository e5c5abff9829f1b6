#pragma once

#include <vector>

#include "leeway/cli/output/report.h"
#include "leeway/cli/settings/settings.h"
#include "leeway/sim/monte_carlo.h"

// --runs and --policy.
namespace leeway::cli {

// Builds the study, except for its `make_environment`. Throws InputError for flags that do not go together.
sim::Study make_study(const Arguments& arguments, const Settings& settings);
// Returns whether the study is one run, to be reported in full instead of as statistics.
bool is_single_run(const Arguments& arguments, const sim::Study& study);

// Runs the study while showing progress, and returns the report of its statistics.
Report report_study(sim::Study study, const model::Task& task, const model::Timeline& input,
                    const dispatcher::DispatchPlan& plan);

}  // namespace leeway::cli
