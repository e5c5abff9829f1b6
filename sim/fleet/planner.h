#pragma once

#include "leeway/sim/fleet/scenario.h"

namespace leeway::fleet {

// Gives the scenario its plan, and the packages windows around their deliveries. It is greedy: each leg of a package's
// way goes to the vehicle that can be there first, which carries nothing else meanwhile.
// Throws InputError if that takes more than two million actions.
void plan_deliveries(Scenario& scenario);

}  // namespace leeway::fleet
