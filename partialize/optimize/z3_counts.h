#pragma once

#include <z3++.h>

#include <optional>
#include <span>

#include "leeway/partialize/optimize/budget.h"

// The Z3 encodings of the two counting objectives: orderings and flexibility.
namespace leeway::optimize {

// An ordering that is in the plan if the literal is true.
struct OpenOrdering {
    Ordering ordering;
    z3::expr is_taken;
};

// The objective is at most `certain`, plus the literals that are true.
struct Count {
    std::int64_t certain = 0;
    z3::expr_vector literals;
};

// Adds the clauses that define the count. Returns nothing if they would be too many, or the search is stopped.
std::optional<Count> count_objective(const model::Task& task, Objective objective, const OrderedPlan& fixed,
                                     std::span<const OpenOrdering> open, z3::solver& solver, const Budget& budget);

}  // namespace leeway::optimize
