#pragma once

#include <span>
#include <string>

#include "leeway/model/reader.h"
#include "leeway/pddl/model_names.h"
#include "leeway/support/source_text.h"

namespace leeway::pddl {

// Predicates, in lower case, whose facts may change in a run although no action changes them.
using Sensed = std::span<const std::string>;

// Reads the three texts and grounds the plan's own actions, in time linear in their size. Throws InputError.
Task read_task(const SourceText& domain, const SourceText& problem, const SourceText& plan, Sensed sensed = {});

// Does the same for a plan that does not come as text.
Task read_task(const SourceText& domain, const SourceText& problem, const PlanSource& plan, Sensed sensed = {});

}  // namespace leeway::pddl
