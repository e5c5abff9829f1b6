#pragma once

#include <limits>
#include <optional>

#include "leeway/partialize/optimize/lock_schedule.h"

namespace leeway::optimize {

// Tabu search on the order of each lock's holders. A move takes a holder on the critical path to an end of its block,
// or from there inwards: the neighbourhood of Zhang, Li, Guan and Rao (2007). Each descent starts from a blend of two
// elite schedules that earlier descents found.
class LockSearch {
public:
    // The limits for one call. A call also ends when the budget is spent.
    struct Turn {
        std::size_t moves = std::numeric_limits<std::size_t>::max();
        double seconds = std::numeric_limits<double>::infinity();  // Counted work, not clock time.
    };

    // Returns null if there is no lock, or no schedule even without deadlines. The budget must outlive the search.
    static std::unique_ptr<LockSearch> make(std::shared_ptr<const SolutionDecomposition> decomposition,
                                            std::uint64_t seed, Budget& budget);

    LockSearch(std::shared_ptr<const SolutionDecomposition> decomposition, OrderedPlan fixed,
               const StepGraph::Paths& paths, std::uint64_t seed, Budget& budget);

    // Searches for one turn. Returns whether it found a better plan.
    bool advance(const Turn& turn, const Cost& best_known, const Propose& propose);
    // Swaps neighbours in the best schedule wherever that lets steps end earlier, also off the critical path.
    void polish(const Turn& turn, const Cost& best_known, const Propose& propose);
    // Lets a later descent start from another search's result.
    void learn_from(const Solution& solution);

private:
    using Move = LockSchedule::Move;
    using Ticks = LockSchedule::Ticks;

    // A schedule's quality. Less is better.
    struct Score {
        std::size_t broken_dues = std::numeric_limits<std::size_t>::max();
        Cost cost;

        auto operator<=>(const Score&) const = default;
    };

    struct Elite {
        Score score;
        std::vector<double> heads;
    };

    // Charges the work since the last call. Returns whether the total is below `until_seconds` and budget remains.
    bool charge_and_check(double until_seconds);
    Score score() const;
    void note_schedule();
    bool propose_best(const Cost& best_known, const Propose& propose);
    void begin_descent();
    bool arrange_for_descent();
    void aim(bool may_add_due);
    void keep(Elite elite);
    std::size_t distance(const Elite& a, const Elite& b) const;
    void make_move();
    std::optional<Move> choose_move();
    std::uint64_t& tabu_until(LockSchedule::Vertex first, LockSchedule::Vertex second);
    OrderedPlan proposal_of(const Elite& elite) const;

    std::shared_ptr<const SolutionDecomposition> decomposition_;
    OrderedPlan fixed_;
    LockSchedule schedule_;
    PortableRandom random_;
    Budget& budget_;
    std::size_t charged_visits_ = 0;
    std::vector<Elite> elites_;
    Elite best_;
    bool is_best_proposed_ = true;
    std::size_t descents_ = 0;

    // The state of the current descent.
    Elite local_best_;
    Ticks least_excess_ = 0;
    std::uint64_t clock_ = 0;
    std::uint64_t gives_up_at_ = 0;
    std::vector<std::uint64_t> tabu_;  // By a hash of two holders: when the first may precede the second again.
    std::vector<LockSchedule::Block> blocks_;
};

}  // namespace leeway::optimize
