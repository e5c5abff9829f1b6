#pragma once

#include <functional>
#include <optional>
#include <string>
#include <variant>

#include "leeway/partialize/partialize.h"
#include "leeway/planner/failure.h"

// The built-in planner. It searches for a sequence of whole actions, which partialization then makes parallel.
namespace leeway::planner {

// A plan that the validator has accepted, as the earliest schedule of its partialization.
struct Plan {
    std::string text;
    std::size_t step_count = 0;
    Time makespan;
};

// The stage that the planner has come to.
struct Progress {
    std::size_t ground_steps = 0;  // It is 0 while the actions are being ground.
    const Plan* best = nullptr;    // Null until there is a plan.
};

struct Options {
    Limits limits;
    Time separation = partialize::default_epsilon;
    Work max_improvement = unlimited_work;  // For the search for a shorter plan, once there is one.
    // If set, this is called about ten times a second, and returns whether to go on.
    std::function<bool(const Progress&)> on_progress;
};

// Plans for a task that has no steps. Throws InputError if its actions cannot be ground.
std::variant<Plan, Failure> find_plan(const model::Task& problem, const Options& options);

// Returns the problem with the steps of this text, and with `goal` if that is set. Throws InputError.
model::Task with_plan(const model::Task& problem, const std::string& text, const std::optional<std::string>& goal = {});

}  // namespace leeway::planner
