#pragma once

#include "leeway/dispatcher/engine/repair_trigger.h"
#include "leeway/dispatcher/repair/repair.h"

namespace leeway::dispatcher {

// Builds a repair that tries the cheapest fix first: a new order for the steps that have not begun, then the planner.
// Throws EnvironmentError if `reorders` is set and Leeway was built without Z3.
Repair make_repair(RepairOptions options);

}  // namespace leeway::dispatcher
