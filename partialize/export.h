#pragma once

#include <string>

#include "leeway/model/schedule.h"
#include "leeway/partialize/ordered_plan.h"

namespace leeway::partialize {

// The version of the JSON format for ordered plans.
constexpr int ordered_plan_version = 1;

// Returns the ordered plan as JSON, in the format of docs/partialization.md.
std::string write_json(const model::Task& task, const OrderedPlan& plan, const model::Schedule& earliest);

// Returns a Graphviz graph: a box for each step, and an arrow, with its reason, for each ordering.
std::string write_dot(const model::Task& task, const OrderedPlan& plan, const model::Schedule& earliest);

}  // namespace leeway::partialize
