#pragma once

#include <string>
#include <vector>

#include "kit/toy_plan.h"
#include "leeway/model/schedule.h"
#include "leeway/partialize/partialize.h"

// Helpers that build the product's types from short texts.
namespace leeway::test {

// Reads a task. Error messages call the three texts domain.pddl, problem.pddl and plan.txt.
model::Task task_from(const std::string& domain, const std::string& problem, const std::string& plan);
model::Task task_from(const ToyPlan& plan);
// Returns the example in configs/fleet.
model::Task fleet_task();

// Returns a task without parameters. Its predicates are (p) to (z), and its functions (level), (other) and (cost).
model::Task simple_task(const std::string& actions, const std::string& init, const std::string& goal,
                        const std::string& plan);
// Returns a `simple_task` with (:constraints (and ...)) and an empty goal.
model::Task constrained_task(const std::string& actions, const std::string& init, const std::string& constraints,
                             const std::string& plan);
// Returns the text "(:durative-action NAME ...)".
std::string durative(const std::string& name, const std::string& duration, const std::string& conditions,
                     const std::string& effects);

// Partializes the task's plan. Throws if the plan is invalid.
partialize::OrderedPlan ordered_plan(const model::Task& task, stn::Time epsilon = partialize::default_epsilon);
// Returns the descriptions of the plan's orderings, sorted.
std::vector<std::string> orderings_of(const model::Task& task, const partialize::OrderedPlan& plan);
inline std::vector<std::string> orderings_of(const model::Task& task) {
    return orderings_of(task, ordered_plan(task));
}

// Returns the first step with this text, such as "(a)".
model::StepId step_named(const model::Task& task, const std::string& text);
stn::Time time_from(const std::string& decimal);

// Returns the toy plan that `task` was read from, with the times of `schedule`.
ToyPlan rescheduled(ToyPlan plan, const model::Task& task, const model::Schedule& schedule);
std::string all_text(const ToyPlan& plan);

}  // namespace leeway::test
