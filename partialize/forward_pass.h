#pragma once

#include <optional>

#include "leeway/partialize/ordered_plan.h"

namespace leeway::partialize {

// The earliest time of each timepoint, in one pass, for a plan in which everything can be put off at will: nothing is
// ordered before an end or a fixed time, or in a circle. Nothing for any other plan.
std::optional<IdVector<Timepoint, Time>> pass_forward(const pddl::Task& task, const OrderedPlan& plan);

}  // namespace leeway::partialize
