#pragma once

#include "leeway/partialize/optimize/encoding.h"

namespace leeway::optimize {

// Returns a lower bound on the makespan, without search: from the longest path in a relaxed model's fixed orderings,
// and the load on each resource that only one step can use at a time.
Time bound_makespan(const SolutionDecomposition& decomposition, const Model& relaxed);

}  // namespace leeway::optimize
