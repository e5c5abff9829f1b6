#pragma once

#include <optional>

#include "leeway/model/schedule.h"
#include "leeway/partialize/ordered_plan.h"

namespace leeway::partialize {

// Schedules every step as early as the orderings allow, and moves conflicting unordered events apart.
// Returns nothing if there is no room for that. A plan from `partialize` always has room.
std::optional<model::Schedule> earliest_schedule(const model::Task& task, const OrderedPlan& plan);

// Returns each timepoint's earliest time, in one pass, if everything in the plan can be delayed freely: no ordering
// leads to an end or a fixed time, and there is no cycle. Returns nothing for any other plan.
std::optional<IdVector<Timepoint, Time>> pass_forward(const model::Task& task, const OrderedPlan& plan);

}  // namespace leeway::partialize
