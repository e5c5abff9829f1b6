#pragma once

#include <functional>

#include "leeway/partialize/optimize/solution_decomposition.h"
#include "leeway/support/portable_random.h"

// Types and functions that the search methods share.
namespace leeway::optimize {

// A callback that validates a proposed variant of `base`. Returns whether it is the best so far, and was kept.
using Propose = std::function<bool(const Solution& base, OrderedPlan proposal)>;

// Returns the deadlines that the solution meets; none if it is invalid.
inline std::vector<Deadline> deadlines_met(const SolutionDecomposition& decomposition) {
    std::vector<Deadline> met = decomposition.request.deadlines;
    std::erase_if(met, [&](const Deadline& deadline) {
        return !decomposition.base->is_valid() || decomposition.base->earliest[deadline.step].end() > deadline.time;
    });
    return met;
}

}  // namespace leeway::optimize
