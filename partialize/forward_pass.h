#pragma once

#include <optional>

#include "leeway/partialize/ordered_plan.h"

namespace leeway::partialize {

// Returns each timepoint's earliest time, in one pass, if everything in the plan can be delayed freely: no ordering
// leads to an end or a fixed time, and there is no cycle. Returns nothing for any other plan.
std::optional<IdVector<Timepoint, Time>> pass_forward(const model::Task& task, const OrderedPlan& plan);

}  // namespace leeway::partialize
