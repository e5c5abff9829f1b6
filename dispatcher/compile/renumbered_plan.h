#pragma once

#include "leeway/dispatcher/compile/dispatch_plan.h"

namespace leeway::dispatcher {

// Returns a plan of the task `from` for `to`, which is the same task with another number of spare ids.
DispatchPlan renumbered(DispatchPlan plan, const model::Task& from, const model::Task& to);

}  // namespace leeway::dispatcher
