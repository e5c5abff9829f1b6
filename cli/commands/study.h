#pragma once

#include <vector>

#include "leeway/cli/output/report.h"
#include "leeway/cli/settings/settings.h"
#include "leeway/sim/monte_carlo.h"

// --runs and --policy.
namespace leeway::cli {

// All but its worlds. Throws InputError for flags that do not go together.
sim::Study plan_study(const Arguments& arguments, const Settings& settings);
// Whether its one run is to be reported as such, and not summed up.
bool is_single_run(const Arguments& arguments, const sim::Study& study);

// Shows progress.
Report report_study(sim::Study study, const pddl::Task& task, const pddl::Timeline& input,
                    const dispatcher::DispatchPlan& plan);

}  // namespace leeway::cli
