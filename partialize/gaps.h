#pragma once

#include <optional>

#include "leeway/model/flaw.h"
#include "leeway/partialize/ordered_plan.h"

namespace leeway::partialize {

// Gives each ordering the gap `plan.separation`, or less where the plan does not fit otherwise: first zero for `over
// all` orderings, then ever smaller gaps. Lowers `plan.separation` to the smallest gap that it had to use.
// Returns a violation if the events have no room between them at all.
std::optional<model::Violation> fit_gaps(const model::Task& task, OrderedPlan& plan);

}  // namespace leeway::partialize
