#pragma once

#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/dispatcher/executive/messages.h"
#include "leeway/dispatcher/monitor/run_record.h"
#include "leeway/model/remainder.h"

namespace leeway::dispatcher {

// A condition that is going to fail.
struct UnmetNeed {
    model::Condition condition;
    std::vector<StepId> steps;  // The steps that need the condition; none if only the goal does.
};

// A copy of a run's state, so that another thread can search for a repair while the run goes on.
struct RepairContext {
    std::shared_ptr<const model::Task> task;
    Policy policy;
    OrderingMode ordering_mode = OrderingMode::delay_proof;
    Time separation;
    std::vector<Ordering> given;  // See `DispatchPlan`.
    AttemptId dispatches = 0;
    std::size_t watched = 0;  // The number of orderings still to come that no dispatcher can enforce.
    bool is_lenient = false;  // If set, a revision ignores conditions on levels, and moves no gap to another step.

    model::ExecutionState execution;
    std::set<model::Variable> doubted;
    std::set<std::string> other_facts;           // Facts reported as true that the task does not know.
    std::map<StepId, model::Values> if_stopped;  // The values that each running step would leave if dropped.
    std::set<StepId> being_cancelled;            // Steps being cancelled for a fault, or by an operator.
    IdVector<StepId, StepRecord> steps;
    std::map<StepId, StepId> queued;  // See `QueuedSteps::links`.
    IdVector<StepId, bool> is_start_confirmed;
    IdVector<StepId, Time> planned;  // The planned durations, as updated by readings.
    // When each step ran or is expected to run. A pending step has its earliest release time. An overdue step is
    // assumed to need as much more time as it is already overdue.
    model::Schedule expected;
    // The events that are not past, in an order that the plan allows, and near their projected times.
    model::Timeline ahead;

    std::set<std::size_t> doomed;  // The constraints whose time the current plan is certain to miss.
    std::vector<UnmetNeed> unmet_needs;
    std::set<StepId> held;  // Other pending steps that wait for news, or for a controller.
    // Set by `without_troubles`: the steps to postpone, and the conditions and time limits that are not checked.
    bool is_eased = false;
    std::vector<Ordering> soft_deadlines;
    std::set<StepId> postponed;
    std::vector<UnmetNeed> waived_needs;

    Time now() const { return execution.now; }
    // Returns whether the step is under way, or has left its start's effects and may be retried.
    bool is_begun(StepId step) const { return execution.is_under_way(step); }
    bool is_past(StepId step) const { return execution.is_past[model::end_of(step)]; }
    bool has_failed(StepId step) const { return steps[step].phase == StepRecord::Phase::failed; }
};

// Writes the PDDL problem that is left without the steps that have not begun or have failed. Throws InputError.
std::string write_problem(const RepairContext& context, const std::optional<std::string>& goal = std::nullopt);

// Returns the context with the `doomed` constraints waived.
RepairContext without_doomed(RepairContext context);
// Works like `without_doomed`, and also assumes that the held steps will get what they need, at an unknown time. Time
// limits therefore become plain deadlines where possible. The result serves to order other steps before the held steps.
// That frees no held step: each release is still checked against the real state.
RepairContext without_troubles(RepairContext context);

// Returns what is left of `task` after `execution`. Both are either the context's own, or those of a new plan.
model::Task remainder_of(const RepairContext& context, const model::Task& task, const model::ExecutionState& execution);

// Returns the state from which a new plan starts: failed steps count as past, and doubtful facts as false.
model::ExecutionState state_for_new_plan(const RepairContext& context);

}  // namespace leeway::dispatcher
