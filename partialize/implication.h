#pragma once

#include <variant>

#include "leeway/partialize/ordered_plan.h"

namespace leeway::partialize {

// The plan to run if the `given` orderings imply those that are `needed`, and else a needed one, between two events,
// that they do not. As in `reduce`, nothing is assumed of a duration but that a start comes before its end.
// The result has all given orderings and gaps, with the needed one's reason where there is one on the same pair.
// Near-linear if the needed orderings are given literally; at worst one search for each event.
std::variant<OrderedPlan, Ordering> combine_if_implied(const pddl::Task& task, OrderedPlan needed,
                                                       const OrderedPlan& given);

}  // namespace leeway::partialize
