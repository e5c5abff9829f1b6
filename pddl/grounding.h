#pragma once

#include <functional>

#include "leeway/model/task.h"
#include "leeway/support/source_text.h"

namespace leeway::pddl {

using namespace model;

// Predicates, in lower case, whose facts may change in a run although no action changes them.
using Sensed = std::span<const std::string>;

// Reads the three texts and grounds the plan's own actions, in time linear in their size. Throws InputError.
Task read_task(const SourceText& domain, const SourceText& problem, const SourceText& plan, Sensed sensed = {});

// A function that supplies a plan that does not come as text. The overload of `read_task` below takes one.
using PlanSource = std::function<PrintedPlan(const Domain&, const Problem&)>;
Task read_task(const SourceText& domain, const SourceText& problem, const PlanSource& plan, Sensed sensed = {});

// Returns the task with the steps from `added`, if that is set, and with a new `goal`, if one is given. Existing steps,
// facts and fluents keep their ids. Throws InputError.
Task extend_task(const Task& earlier, const PlanSource& added, const std::optional<std::string>& goal);

}  // namespace leeway::pddl
