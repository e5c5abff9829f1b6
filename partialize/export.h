#pragma once

#include <string>

#include "leeway/partialize/ordered_plan.h"
#include "leeway/pddl/schedule.h"

namespace leeway::partialize {

// The version of the JSON format for ordered plans.
constexpr int ordered_plan_version = 1;

// Returns the ordered plan as JSON, in the format of docs/partialization.md.
std::string write_json(const pddl::Task& task, const OrderedPlan& plan, const pddl::Schedule& earliest);

// Returns a Graphviz graph: a box for each step, and an arrow, with its reason, for each ordering.
std::string write_dot(const pddl::Task& task, const OrderedPlan& plan, const pddl::Schedule& earliest);

}  // namespace leeway::partialize
