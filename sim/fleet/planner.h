#pragma once

#include "leeway/sim/fleet/scenario.h"

namespace leeway::fleet {

// Plans the scenario, and sets each package's window around its planned delivery. The planner is greedy: each leg of a
// package's route goes to the vehicle that can be there first, which carries nothing else meanwhile.
// Throws InputError if the plan takes more than two million actions.
void plan_deliveries(Scenario& scenario);

}  // namespace leeway::fleet
