#pragma once

#include <cstdint>

#include "leeway/dispatcher/executive/revision/repair_context.h"

// How a new plan's lines relate to the steps that a run has already.
namespace leeway::dispatcher {

// For a line that reads like a step which is under way at its time, or was released after the plan's time 0.
enum class Repeats : std::uint8_t { are_the_same_step, are_new_steps };

// Where the ends of the steps under way fall among the new plan's events. Only the order counts, and the partializer
// keeps no more of it than is needed.
enum class RunningEndPlacement : std::uint8_t { as_expected, after_all_ends };

struct PlanMatch {
    std::shared_ptr<const pddl::Task> task;  // With the new steps appended.
    pddl::ExecutionState execution;          // In its numbering. Steps that are dropped count as past.
    Policy policy;
    std::vector<StepId> dropped;
    std::vector<std::string> notices;  // See `transfer_policy`.
    bool has_repeats = false;

    // The new plan's times, from `since` on, for its steps; for the others, when they ran or are expected to.
    pddl::Schedule schedule;
    Time since;
    std::vector<StepId> listed;  // Those that are still to be released, in the plan's order.
    bool has_times = true;       // And durations.
    Time precision;
    IdVector<StepId, Time> duration_precisions;
};

// A line that reads like a pending step is that step, with all that is configured for it. Throws InputError.
PlanMatch match_plan(const RepairContext& context, const Replanning& replanning, Repeats repeats);

// A plan without times goes one step after the other.
pddl::Schedule schedule_of(const PlanMatch& match, RunningEndPlacement placement, Time separation);

}  // namespace leeway::dispatcher
