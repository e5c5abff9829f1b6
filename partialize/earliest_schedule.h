#pragma once

#include <optional>

#include "leeway/partialize/ordered_plan.h"
#include "leeway/pddl/schedule.h"

namespace leeway::partialize {

// Schedules every step as early as the orderings allow, and moves conflicting unordered events apart.
// Returns nothing if there is no room for that. A plan from `partialize` always has room.
std::optional<pddl::Schedule> earliest_schedule(const pddl::Task& task, const OrderedPlan& plan);

}  // namespace leeway::partialize
