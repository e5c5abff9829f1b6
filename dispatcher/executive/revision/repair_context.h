#pragma once

#include <memory>
#include <set>
#include <string>
#include <vector>

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/dispatcher/monitor/run_record.h"
#include "leeway/pddl/remainder.h"

namespace leeway::dispatcher {

// A condition that is going to fail.
struct UnmetNeed {
    pddl::Condition condition;
    std::vector<StepId> steps;  // None if only the goal has it.
};

// How a run stands: a copy, so that another thread can think about it while the run goes on.
struct RepairContext {
    std::shared_ptr<const pddl::Task> task;
    Policy policy;
    OrderingMode ordering_mode = OrderingMode::delay_proof;
    Time separation;
    std::vector<Ordering> given;  // See `DispatchPlan`.
    AttemptId dispatches = 0;
    std::size_t watched = 0;  // The orderings ahead that no dispatcher can enforce.
    bool is_lenient = false;  // A revision is to be taken whatever it needs of the levels, and moves no gap.

    pddl::ExecutionState execution;
    std::set<pddl::Variable> doubted;
    std::set<std::string> other_facts;          // Reported to be true, and unknown to the task.
    std::map<StepId, pddl::Values> if_stopped;  // Of each step under way: what it would leave if it were dropped.
    std::set<StepId> being_cancelled;           // For a fault of their own, or by an operator.
    IdVector<StepId, StepRecord> steps;
    IdVector<StepId, bool> is_start_confirmed;
    IdVector<StepId, Time> planned;  // As readings have made the durations.
    // When each step ran or is expected to. A pending one has the time before which it is not released. One that is
    // overdue is taken to need as long again as it has been so.
    pddl::Schedule expected;
    // The events that are not past, in an order that the plan allows, and near their projected times.
    pddl::Timeline ahead;

    std::set<std::size_t> doomed;  // The constraints whose time the present plan is certain to miss.
    std::vector<UnmetNeed> unmet_needs;
    std::set<StepId> held;  // Other pending steps that wait for news, or for a controller.
    // Of a situation from `without_troubles`: the steps to put off, and the needs and time limits that are not checked.
    bool is_eased = false;
    std::vector<Ordering> soft_deadlines;
    std::set<StepId> postponed;
    std::vector<UnmetNeed> waived_needs;

    Time now() const { return execution.now; }
    // Whether the step is under way, or has left its start's effects and may be tried again.
    bool is_begun(StepId step) const { return execution.is_past[pddl::start_of(step)] && !is_past(step); }
    bool is_past(StepId step) const { return execution.is_past[pddl::end_of(step)]; }
    bool has_failed(StepId step) const { return steps[step].phase == StepRecord::Phase::failed; }
};

// The PDDL problem that is left if the steps that have not begun, or have failed, are given up. Throws InputError.
std::string write_problem(const RepairContext& context, const std::optional<std::string>& goal = std::nullopt);

// The run as it would stand if nothing were asked of the doomed constraints.
RepairContext without_doomed(RepairContext context);
// Likewise, and as if the held steps will get what they need, but at no known time. So time limits are only deadlines
// in it, where they can be. It serves to order the other steps past the held ones. That frees none of them: each
// release is still checked against the world as it is.
RepairContext without_troubles(RepairContext context);

// What is left of `task` from `execution`, which are the situation's own or those of a new plan.
pddl::Task remainder_of(const RepairContext& context, const pddl::Task& task, const pddl::ExecutionState& execution);

// The stage at which a new plan takes over: nothing is left of steps that failed, nor of a fact that is in doubt.
pddl::ExecutionState state_for_new_plan(const RepairContext& context);

}  // namespace leeway::dispatcher
