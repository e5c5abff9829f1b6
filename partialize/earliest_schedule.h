#pragma once

#include <optional>

#include "leeway/model/schedule.h"
#include "leeway/partialize/ordered_plan.h"

namespace leeway::partialize {

// Schedules every step as early as the orderings allow, and moves conflicting unordered events apart.
// Returns nothing if there is no room for that. A plan from `partialize` always has room.
std::optional<model::Schedule> earliest_schedule(const model::Task& task, const OrderedPlan& plan);

}  // namespace leeway::partialize
