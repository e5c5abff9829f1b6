#pragma once

#include <string>

#include "leeway/sim/fleet/scenario.h"

namespace leeway::fleet {

// Returns the domain, which is the same for every scenario.
std::string write_domain();
// Returns the problem. A delivery window opens with a timed literal and closes with a `within` constraint, so that a
// late package fails the run but is still delivered, and does not strand its truck.
std::string write_problem(const Scenario& scenario);
std::string write_plan(const Scenario& scenario);

}  // namespace leeway::fleet
