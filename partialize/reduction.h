#pragma once

#include "leeway/partialize/ordered_plan.h"

namespace leeway::partialize {

// Transitive reduction: drops each ordering that the others imply, given only that a start comes before its end.
// Of two on one pair the stricter stays, and then the causal link.
// No linear algorithm is known, so the search has a linear budget, and clears `is_reduced` if that runs out.
void reduce(const pddl::Task& task, OrderedPlan& plan);

}  // namespace leeway::partialize
