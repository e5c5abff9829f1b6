#pragma once

#include "leeway/cli/commands/loading.h"
#include "leeway/partialize/optimize/optimize.h"

// --optimize and --reorder.
namespace leeway::cli {

struct Optimized {
    optimize::OptimizationResult findings;
    optimize::Objective objective = optimize::Objective::makespan;
    pddl::Schedule earliest;  // Of the ordered plan alone.
    std::string json;         // That plan, in the form that can be read back.
};

// Shows progress on a terminal, and takes Ctrl-C as the word to stop with the best so far.
Optimized optimize_plan(const pddl::Task& task, const partialize::Partialization& greedy, const Settings& settings,
                        optimize::Request request = {});

// Adds `optimal` and `lower_bound`.
void add_proof(Report& report, const pddl::Task& task, const Optimized& optimized);

// For the commands that dispatch. If the settings ask for it, the plan is optimised under the configuration's times,
// and then read back like a user's ordered plan: so it is checked once more, and a trace can hold it.
LoadedPlan load_plan_to_dispatch(const Arguments& arguments, const Settings& settings);
LoadedPlan optimize_to_dispatch(LoadedPlan loaded, const Settings& settings);

}  // namespace leeway::cli
