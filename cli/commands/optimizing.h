#pragma once

#include "leeway/cli/commands/loading.h"
#include "leeway/partialize/optimize/optimize.h"

// --optimize and --reorder.
namespace leeway::cli {

struct Optimized {
    optimize::OptimizationResult search;
    optimize::Objective objective = optimize::Objective::makespan;
    model::Schedule earliest;  // The earliest schedule of the best ordered plan, by its own orderings only.
    std::string json;          // The best ordered plan, in the form that can be read back.
};

// Searches for a better ordered plan. Shows progress on a terminal; Ctrl-C stops with the best plan so far.
Optimized optimize_plan(const model::Task& task, const partialize::Partialization& greedy, const Settings& settings,
                        optimize::Request request = {});

// Adds the objective, the lower bound, and whether the result is proved optimal.
void add_proof(Report& report, const model::Task& task, const Optimized& optimized);

// Loads a plan for a command that dispatches. If the settings ask for it, the plan is optimised under the configured
// timing constraints, and read back like a user's ordered plan. So it is validated again, and a trace can store it.
LoadedPlan load_plan_to_dispatch(const Arguments& arguments, const Settings& settings);
LoadedPlan optimize_to_dispatch(LoadedPlan loaded, const Settings& settings);

}  // namespace leeway::cli
