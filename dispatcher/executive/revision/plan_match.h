#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "leeway/dispatcher/compile/policy.h"
#include "leeway/dispatcher/executive/revision/repair_context.h"
#include "leeway/support/errors.h"

// How a new plan's lines relate to the steps that a run has already.
namespace leeway::dispatcher {

// A fault in the text of a new plan or goal, whatever the state of the run.
class UnreadablePlan : public InputError {
public:
    using InputError::InputError;
};

// How to treat a line that names a step which is under way at the line's time, or was released after the plan's time 0.
enum class Repeats : std::uint8_t { are_the_same_step, are_new_steps };

// Where the ends of the steps under way fall among the new plan's events. Only the order counts, and the partializer
// keeps no more of it than is needed.
enum class RunningEndPlacement : std::uint8_t { as_expected, after_all_ends };

struct PlanMatch {
    std::shared_ptr<const model::Task> task;  // The task with the new steps appended.
    model::ExecutionState execution;          // In the numbering of `task`. Dropped steps count as past.
    Policy policy;
    std::vector<StepId> dropped;
    std::vector<std::string> notices;  // Messages about configured times that were moved or dropped.
    bool has_repeats = false;

    // The new plan's times, from `since` on, for its own steps. Other steps have their actual or expected times.
    model::Schedule schedule;
    Time since;
    std::vector<StepId> listed;  // The steps that are still to be released, in the plan's order.
    bool has_times = true;       // Whether the plan gives both start times and durations.
    Time precision;
    IdVector<StepId, Time> duration_precisions;
};

// Matches the lines to steps. A line that names a pending step is that step, with its policy. Throws InputError.
PlanMatch match_plan(const RepairContext& context, const Replanning& replanning, Repeats repeats);

// Returns the schedule to validate. The steps of a plan without times run one after the other.
model::Schedule schedule_of(const PlanMatch& match, RunningEndPlacement placement, Time separation);

}  // namespace leeway::dispatcher
