#pragma once

#include <optional>

#include "leeway/partialize/ordered_plan.h"
#include "leeway/pddl/flaw.h"

namespace leeway::partialize {

// Gives each ordering the gap `plan.separation`, or less where the plan does not fit otherwise: first nothing for
// `over all` orderings, then ever smaller gaps. Lowers `plan.separation` to the least that it had to use.
// A violation means that the events have no room between them at all.
std::optional<pddl::Violation> fit_gaps(const pddl::Task& task, OrderedPlan& plan);

}  // namespace leeway::partialize
