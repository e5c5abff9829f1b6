#pragma once

#include <memory>
#include <set>
#include <string>
#include <vector>

#include "leeway/dispatcher/executive/revision/repair_context.h"

// Checks and compiles a new order or plan for a run that is under way. These are pure functions of the run's state, and
// take a few passes over the plan. They throw InputError, with the reason, if the revision is not valid from there.
namespace leeway::dispatcher {

struct CompiledRevision {
    // The task, in which existing steps, facts and fluents keep their numbers. A new order keeps the same task.
    std::shared_ptr<const model::Task> task;
    std::shared_ptr<const DispatchPlan> plan;  // Orders only the events that are still to come.
    std::vector<StepId> dropped;               // Steps that are not under way, and will not be released.
    std::vector<StepId> to_stop;
    std::size_t missed_windows = 0;              // How many events are expected to be too late for a timed literal.
    std::set<std::size_t> waived;                // The trajectory constraints that the revision omits.
    std::size_t unchecked_constraints = 0;       // The number of constraints that are waived, or only deadlines.
    std::set<model::Variable> unchecked_levels;  // Levels whose orderings the lookahead has to find.
    std::vector<std::string> notices;            // Messages about configured times that were moved or dropped.
};

CompiledRevision compile_reordering(const RepairContext& context, const Reordering& reordering);
CompiledRevision compile_replanning(const RepairContext& context, const Replanning& replanning);

}  // namespace leeway::dispatcher
