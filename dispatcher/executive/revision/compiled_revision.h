#pragma once

#include <memory>
#include <set>
#include <string>
#include <vector>

#include "leeway/dispatcher/executive/revision/repair_context.h"

// Changing the plan of a run that is under way. These are pure functions of how it stands, and take a few passes over
// the plan. They throw InputError, with the reason, if the change would not be valid from there.
namespace leeway::dispatcher {

struct CompiledRevision {
    // The steps so far keep their numbers, and so do facts and fluents. It is the same task for a new order.
    std::shared_ptr<const pddl::Task> task;
    std::shared_ptr<const DispatchPlan> plan;  // It orders only what is ahead.
    std::vector<StepId> dropped;               // They are not under way, and will not be released.
    std::vector<StepId> to_stop;
    std::size_t missed_windows = 0;             // By the estimates, so many events come too late for a timed literal.
    std::set<std::size_t> waived;               // The trajectory constraints that it goes on without.
    std::size_t unchecked_constraints = 0;      // Those, and the ones that stay only as deadlines.
    std::set<pddl::Variable> unchecked_levels;  // The lookahead has to find the orderings that these need.
    std::vector<std::string> notices;           // On configured times that have moved to other steps, or are dropped.
};

CompiledRevision follow_order(const RepairContext& context, const Reordering& reordering);
CompiledRevision follow_plan(const RepairContext& context, const Replanning& replanning);

}  // namespace leeway::dispatcher
