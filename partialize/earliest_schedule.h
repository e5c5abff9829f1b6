#pragma once

#include <optional>

#include "leeway/partialize/ordered_plan.h"
#include "leeway/pddl/schedule.h"

namespace leeway::partialize {

// Every step as early as the orderings allow, with unordered events that conflict moved apart.
// Nothing if there is no room for that; a plan from `partialize` has room.
std::optional<pddl::Schedule> earliest_schedule(const pddl::Task& task, const OrderedPlan& plan);

}  // namespace leeway::partialize
