#pragma once

#include <optional>

#include "kit/toy_plan.h"

// Finds a toy plan's best order-constrained plans by exhaustive search. It shares no code with the product.
namespace leeway::test {

struct Optima {
    Ticks makespan = 0;  // With gaps of one tick.
    int orderings = 0;   // After transitive reduction.
    int ordered_pairs = 0;
};

// Returns whether the paper's model covers the plan: facts, and increases and decreases under linear inequalities.
bool is_within_the_paper(const ToyPlan& plan);

// Returns the least makespan of any valid schedule of the plan's steps.
Ticks shortest_schedule(const ToyPlan& plan);

// Tries each choice of supporters and of resource orderings, in the plan's own order or, with `may_reorder`, in each
// valid order. No two of the plan's events may coincide. Returns nothing if the choices are too many, or none is safe.
std::optional<Optima> search_exhaustively(const ToyPlan& plan, bool may_reorder);

}  // namespace leeway::test
