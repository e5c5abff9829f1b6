#pragma once

#include "leeway/cli/commands/loading.h"
#include "leeway/sim/monte_carlo.h"

namespace leeway::cli {

// Builds the batch that --runs, --seed and --threads ask for. It shows its progress.
sim::RunBatch make_batch(const Arguments& arguments, const Settings& settings, std::size_t usual_runs,
                         std::size_t max_runs = sim::RunBatch::max_runs);
// Builds the study that --runs and --policy ask for, except for its `make_environment`. Throws InputError for flags
// that do not go together.
sim::Study make_study(const Arguments& arguments, const Settings& settings);

// Executes `leeway simulate` on a loaded plan. `scenario` is a fleet's seed, for the page of statistics.
Report simulate_loaded(const Arguments& arguments, const Settings& settings, const LoadedPlan& loaded, sim::Study study,
                       std::optional<std::uint64_t> scenario = std::nullopt);
// Works like `simulate_loaded`, in the environment that the settings describe.
Report simulate_disturbed(const Arguments& arguments, const Settings& settings, const LoadedPlan& loaded,
                          sim::Study study);

}  // namespace leeway::cli
