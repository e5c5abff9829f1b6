#pragma once

#include "leeway/partialize/optimize/method.h"
#include "leeway/partialize/optimize/solver.h"

namespace leeway::optimize {

// A bisection on the objective, with the solver on a whole relaxed model. It is the only source of a lower bound.
class LowerBoundSearch {
public:
    // Finds a first bound, without search.
    LowerBoundSearch(std::shared_ptr<const SolutionDecomposition> decomposition, Budget& budget);

    std::int64_t lower_bound() const { return can_prove_ ? floor_ : 0; }
    // Returns whether the search can prove no more.
    bool is_done() const { return is_done_; }
    // Returns whether some of the model was left out for its size, which weakens the bound.
    bool is_too_large() const { return is_too_large_; }

    // Makes one solver call, given the best value that is known. Returns whether it found a better plan.
    bool advance(std::int64_t best, const SolverLimit& solver_limit, const Propose& propose);

private:
    std::shared_ptr<const SolutionDecomposition> decomposition_;
    Budget& budget_;
    std::optional<Model> model_;  // Empty once the solver has taken it.
    std::unique_ptr<Solver> solver_;
    bool can_prove_ = true;
    bool is_done_ = false;
    bool is_too_large_ = false;
    std::int64_t floor_ = 0;  // The model's optimum lies between `floor_` and `ceiling_`.
    std::int64_t ceiling_;
    std::size_t turn_ = 0;
};

}  // namespace leeway::optimize
