#pragma once

#include <span>
#include <vector>

#include "leeway/partialize/ordered_plan.h"

// What a user's ordered plan asks for beyond its validity: extra orderings, and wide gaps. Nothing in the domain
// explains them, so a search for another order has to keep them.
namespace leeway::partialize {

// Returns whether the ordering has a gap beyond what keeps events apart.
bool is_wide(const OrderedPlan& plan, const Ordering& ordering);
// Returns the user's orderings, between events only: a helper point is replaced by the pairs that it stands for.
std::vector<Ordering> list_given_orderings(const OrderedPlan& plan);

// Adds the user's orderings to `plan`. They must be consistent with it.
void add_given_orderings(const model::Task& task, std::span<const Ordering> given, OrderedPlan& plan);

}  // namespace leeway::partialize
