#pragma once

#include "leeway/partialize/ordered_plan.h"

namespace leeway::partialize {

// Transitive reduction: drops each ordering that the others imply, given only that a start comes before its end.
// Two orderings on one pair are merged: the stricter spacing stays, and a causal link is preferred as the reason.
// No linear algorithm is known, so the search has a linear budget, and clears `is_reduced` if that runs out.
void reduce(const model::Task& task, OrderedPlan& plan);

}  // namespace leeway::partialize
