#pragma once

#include <variant>

#include "leeway/partialize/ordered_plan.h"

namespace leeway::partialize {

// Returns the plan to run if the `given` orderings imply the `needed` ones, or else a needed ordering between two
// events that is not implied. As in `reduce`, a duration implies only that a start comes before its end.
// The plan has all given orderings and gaps. Each takes the reason of the needed ordering on its pair, if any.
// Near-linear if the needed orderings are given literally; at worst one search for each event.
std::variant<OrderedPlan, Ordering> combine_if_implied(const model::Task& task, OrderedPlan needed,
                                                       const OrderedPlan& given);

}  // namespace leeway::partialize
