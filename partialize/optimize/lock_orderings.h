#pragma once

#include <functional>
#include <span>

#include "leeway/partialize/optimize/solution_decomposition.h"

// The way between a solution's orderings and the queues of its locks.
namespace leeway::optimize {

// Returns the solution's orderings without the order of these locks' holders.
OrderedPlan without_queues(const SolutionDecomposition& decomposition, std::span<const Lock> locks);

// Adds to such a plan a queue for each lock, in the order of the holders' starts.
OrderedPlan with_queues(OrderedPlan plan, const SolutionDecomposition& decomposition, std::span<const Lock> locks,
                        const std::function<double(StepId)>& start_of);

}  // namespace leeway::optimize
