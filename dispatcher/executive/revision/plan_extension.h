#pragma once

#include <set>

#include "leeway/dispatcher/executive/revision/extensible_task.h"
#include "leeway/dispatcher/executive/revision/plan_tail.h"
#include "leeway/dispatcher/monitor/run_record.h"

namespace leeway::dispatcher {

// The run that steps are appended to. Its task has the steps already; its plan and its network do not.
struct ExtendedRun {
    DispatchPlan& plan;
    PlanTail& tail;
    const RunNetwork& network;
    const RunRecord& record;
    Time now;
};

// Appends the steps to the plan as a new part, each after the last users of the facts and levels that it interferes
// with, and makes them the plan's tail. The appender's transaction must be open. No earlier step gains a predecessor,
// so none is delayed. Returns the variables whose last value depends on an order that the plan leaves open.
std::set<model::Variable> extend_plan(const ExtendedRun& run, const CompiledSteps& steps,
                                      const model::Appender& appender);

}  // namespace leeway::dispatcher
