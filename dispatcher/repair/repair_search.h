#pragma once

#include <stdexcept>

#include "leeway/dispatcher/engine/repair_trigger.h"

namespace leeway::dispatcher {

// The error for a planner that has ended by itself with no plan.
class PlannerGaveUp : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

// A function that returns the text of a plan for the domain and problem, or throws std::runtime_error with the reason.
using Planner = std::function<std::string(const SourceText& domain, const SourceText& problem, std::stop_token)>;

struct RepairOptions {
    bool reorders = false;
    double budget_seconds = 0.5;  // The budget of one search.
    // Whether the budget is wall-clock time. Otherwise it counts work, so a simulation is the same on any machine.
    bool keeps_to_the_clock = false;
    Planner planner;  // Empty if there is none.
    std::optional<Time> threshold;
};

// Builds a repair that tries the cheapest fix first: a new order for the steps that have not begun, then the planner.
// Throws EnvironmentError if `reorders` is set and Leeway was built without Z3.
Repair make_repair(RepairOptions options);

}  // namespace leeway::dispatcher
