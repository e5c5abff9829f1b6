#pragma once

#include <functional>
#include <memory>

#include "leeway/partialize/optimize/hold_search.h"
#include "leeway/partialize/optimize/method.h"

namespace leeway::optimize {

// The hold search on a solution: it turns the solution into a HoldProblem, and the best order into a proposal.
class PlanHoldSearch {
public:
    // The times of a search by the clock.
    struct Pace {
        double seconds = 0;
        double seconds_to_propose = 0;  // How long a proposal takes to validate.
        double share_of_proof = 0;
    };

    // Returns null if there is no schedule even without deadlines, or nothing to do that LockSearch cannot. The
    // budget must outlive the search.
    static std::unique_ptr<PlanHoldSearch> make(std::shared_ptr<const SolutionDecomposition> decomposition,
                                                std::uint64_t seed, Budget& budget);

    PlanHoldSearch(std::shared_ptr<const SolutionDecomposition> decomposition, std::vector<Lock> locks,
                   OrderedPlan fixed, std::unique_ptr<HoldSearch> search, Budget& budget);

    // Returns whether another method may find a plan that this one does not.
    bool needs_other_methods() const;
    // Returns a bound on the value of any plan, or 0 if plans differ in more than their queues.
    std::int64_t lower_bound() const { return covers_all_choices_ ? search_->lower_bound() : 0; }

    // Searches by the clock. It calls `report` now and then, and last when there is just time left for a proposal.
    void run(const Pace& pace, const std::function<void()>& report);
    void improve_briefly(double seconds) { search_->improve_briefly(seconds); }
    // Proposes the best order found, if it is new and better.
    void propose_best(const Cost& best_known, const Propose& propose);

private:
    std::shared_ptr<const SolutionDecomposition> decomposition_;
    std::vector<Lock> locks_;
    OrderedPlan fixed_;
    std::unique_ptr<HoldSearch> search_;
    Budget& budget_;
    bool covers_all_choices_ = false;
    HoldSearch::Score proposed_;
};

}  // namespace leeway::optimize
