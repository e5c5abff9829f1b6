#pragma once

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/stn/uncertain_network.h"

namespace leeway::dispatcher {

// Returns the lower bounds on starts in `dispatchable`, which is the plan's `to_dispatchable_network`, without those
// that a run keeps anyway. Returns no rows if none is left.
//
// A bound is dropped only if a chain of orderings, other bounds and declared minimum durations implies it. So none is
// dropped on the strength of a planned duration, or of a maximum that an action may overrun.
Rows<StepId, Wait> find_needed_waits(const model::Task& task, const DispatchPlan& plan,
                                     const stn::UncertainNetwork& dispatchable);

}  // namespace leeway::dispatcher
