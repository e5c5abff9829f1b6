#pragma once

#include <span>
#include <string>

#include "leeway/sim/fleet/scenario.h"

namespace leeway::fleet {

// Returns the domain, which is the same for every scenario.
std::string write_domain();
// Returns the problem. A delivery window opens with a timed literal and closes with a `within` constraint, so that a
// late package fails the run but is still delivered, and does not strand its truck.
std::string write_problem(const Scenario& scenario);
std::string write_plan(const Scenario& scenario);

// Returns the initial facts about a package.
std::string write_package(const Scenario& scenario, const Package& package);
// Returns an order's plan, from time 0. Refuelling has no duration in it, since that depends on readings.
std::string write_order_plan(const Scenario& scenario, std::span<const PlannedJob> plan);

}  // namespace leeway::fleet
