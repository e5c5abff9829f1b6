#pragma once

#include <stdexcept>

#include "leeway/dispatcher/executive/repair_trigger.h"

namespace leeway::dispatcher {

// The planner has ended by itself, with no plan.
class PlannerGaveUp : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

// Gives the text of a plan for the domain and the problem, or throws std::runtime_error with the reason why not.
using Planner = std::function<std::string(const SourceText& domain, const SourceText& problem, std::stop_token)>;

struct RepairOptions {
    bool reorders = false;
    double budget_seconds = 0.5;  // For one search.
    // Without it the budget is counted in work, so that a simulation comes out the same on any machine.
    bool keeps_to_the_clock = false;
    Planner planner;  // Empty if there is none.
    std::optional<Time> threshold;
};

// Repair, cheapest first: another order for the steps that have not begun, and if none will do, the planner.
// Throws EnvironmentError if it is to re-order, and Leeway was built without Z3.
Repair make_repair(RepairOptions options);

}  // namespace leeway::dispatcher
