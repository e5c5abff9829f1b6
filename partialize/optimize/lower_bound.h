#pragma once

#include "leeway/partialize/optimize/encoding.h"

namespace leeway::optimize {

// A makespan that no plan beats, found without search: the longest path in a relaxed model's fixed orderings, and
// the load on each thing that only one step can use at a time.
Time bound_makespan(const SolutionDecomposition& decomposition, const Model& relaxed);

}  // namespace leeway::optimize
