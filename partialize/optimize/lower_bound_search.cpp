#include "leeway/partialize/optimize/lower_bound_search.h"

#include <algorithm>

#include "leeway/partialize/optimize/lower_bound.h"

namespace leeway::optimize {

LowerBoundSearch::LowerBoundSearch(std::shared_ptr<const SolutionDecomposition> decomposition, Budget& budget)
    : decomposition_(std::move(decomposition)),
      budget_(budget),
      model_(encode(*decomposition_, Scope::whole(decomposition_->task, true, budget.max_terms()))),
      ceiling_(decomposition_->base->cost.value) {
    const Objective objective = decomposition_->request.objective;
    if (objective == Objective::makespan) {
        raise_bound(bound_makespan(*decomposition_, *model_).ticks());
    }
    // With fewer constraints there can be more orderings, since fewer are implied. And a helper point saves some.
    const OrderedPlan& plan = decomposition_->plan;
    can_prove_ =
        objective != Objective::orderings || (model_->is_complete && plan.timepoint_count == plan.origin.index() + 1);
    is_too_large_ = model_->is_cut_short || model_->omits_level;
    is_done_ = is_too_large_ && decomposition_->request.may_reorder;
}

void LowerBoundSearch::raise_bound(std::int64_t bound) {
    floor_ = std::max(floor_, bound);
    lower_bound_ = can_prove_ ? floor_ : 0;
}

bool LowerBoundSearch::advance(std::int64_t best, const SolverLimit& solver_limit, const Propose& propose) {
    if (model_) {
        solver_ =
            make_solver(*decomposition_, *std::exchange(model_, std::nullopt), deadlines_met(*decomposition_), budget_);
        is_too_large_ = is_too_large_ || (!solver_ && !budget_.is_stopped());
        raise_bound(solver_ ? solver_->floor() : 0);
    }
    ceiling_ = std::min(ceiling_, best);
    is_done_ = !solver_ || floor_ >= ceiling_;
    if (is_done_) {
        return false;
    }
    // A target just below the ceiling ends the search if it is impossible. The other targets are easier to decide.
    constexpr std::array shares{1.0, 0.5, 1.0, 0.125};
    const double share = shares.at(turn_ % shares.size());
    const std::int64_t target =
        std::min(floor_ + static_cast<std::int64_t>(share * static_cast<double>(ceiling_ - floor_)), ceiling_ - 1);
    Solver::Answer answer = solver_->solve(target, solver_limit);
    if (answer.verdict == Solver::Verdict::impossible) {
        raise_bound(target + 1);
    } else if (answer.verdict == Solver::Verdict::found) {
        ceiling_ = answer.value;
    }
    turn_ = answer.verdict == Solver::Verdict::unknown ? turn_ + 1 : (turn_ + 1) % 2;
    is_done_ = floor_ >= ceiling_;
    return answer.verdict == Solver::Verdict::found && propose(*decomposition_->base, std::move(answer.proposal));
}

}  // namespace leeway::optimize
