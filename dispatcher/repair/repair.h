#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <stop_token>
#include <string>

#include "leeway/stn/time.h"
#include "leeway/support/source_text.h"

// Public. Repair for a Dispatcher: a new order for the steps that have not begun, or else a new plan.
namespace leeway::dispatcher {

struct Repair;

// The error for a planner that has ended by itself with no plan. It may then be called again, with a simpler problem.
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
    Planner planner;  // Empty if there is none. A plan from it is validated before it is used.
    // A delay of this much starts a search. The default is half of the mean duration.
    std::optional<stn::Time> threshold;
    bool minimizes_completion = false;  // Whether to lower the sum of the agents' last ends, and not the makespan.
};

// Returns the value for `RunOptions::repair`, which any number of runs may share. Throws InputError unless the budget
// is from 0.001 to 1,000,000 seconds and the threshold is above 0, and EnvironmentError if `reorders` is set and Leeway
// was built without Z3.
std::shared_ptr<const Repair> repair_with(RepairOptions options);

}  // namespace leeway::dispatcher
