#pragma once

#include "leeway/cli/commands/loading.h"
#include "leeway/sim/monte_carlo.h"

namespace leeway::cli {

// Executes `leeway simulate` on a loaded plan.
Report simulate_loaded(const Arguments& arguments, const Settings& settings, const LoadedPlan& loaded,
                       const sim::Study& study);

}  // namespace leeway::cli
