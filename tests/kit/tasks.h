#pragma once

#include <string>
#include <vector>

#include "kit/toy_plan.h"
#include "leeway/partialize/partialize.h"
#include "leeway/pddl/schedule.h"

// Short ways from text to the product's types.
namespace leeway::test {

// Messages call the three texts domain.pddl, problem.pddl and plan.txt.
pddl::Task task_from(const std::string& domain, const std::string& problem, const std::string& plan);
pddl::Task task_from(const ToyPlan& plan);
// The example in configs/fleet.
pddl::Task fleet_task();

// A task without parameters. Its predicates are (p) to (z), and its functions (level), (other) and (cost).
pddl::Task simple_task(const std::string& actions, const std::string& init, const std::string& goal,
                       const std::string& plan);
// Likewise, with (:constraints (and ...)).
pddl::Task constrained_task(const std::string& actions, const std::string& init, const std::string& constraints,
                            const std::string& plan);
// "(:durative-action NAME ...)"
std::string durative(const std::string& name, const std::string& duration, const std::string& conditions,
                     const std::string& effects);

// Throws if the plan is invalid.
partialize::OrderedPlan ordered_plan(const pddl::Task& task, stn::Time epsilon = partialize::default_epsilon);
// Each in words, sorted.
std::vector<std::string> orderings_of(const pddl::Task& task, const partialize::OrderedPlan& plan);
inline std::vector<std::string> orderings_of(const pddl::Task& task) {
    return orderings_of(task, ordered_plan(task));
}

// The first step that reads so, such as "(a)".
pddl::StepId step_named(const pddl::Task& task, const std::string& text);
stn::Time time_from(const std::string& decimal);

// The toy plan that `task` was read from, at other times.
ToyPlan rescheduled(ToyPlan plan, const pddl::Task& task, const pddl::Schedule& schedule);
std::string all_text(const ToyPlan& plan);

}  // namespace leeway::test
