#pragma once

#include <memory>

#include "leeway/partialize/optimize/budget.h"
#include "leeway/partialize/optimize/hold_network.h"
#include "leeway/support/portable_random.h"

namespace leeway::optimize {

// Branch and bound on who goes first at each lock, after Jiang, Lin and Li (AAAI 2025): it orders only the pairs of
// holds that overlap, and with each its whole group. To improve a plan, it reverses one wait and searches the holds of
// a few agents around it. To prove a plan optimal, it searches all holds.
class HoldSearch {
public:
    using Score = HoldNetwork::Score;

    // Returns null if there is no schedule even without deadlines. The budget must outlive the search.
    static std::unique_ptr<HoldSearch> make(const HoldProblem& problem, std::uint64_t seed, Budget& budget);

    HoldSearch(const HoldProblem& problem, const HoldNetwork::Times& earliest, std::uint64_t seed, Budget& budget);

    // These two describe the best order so far, which at first is the given one.
    const Score& best() const { return best_; }
    Time best_start(HoldProblem::Vertex vertex) const {
        return Time::from_ticks(best_heads_[network_.vertex_of(vertex)]);
    }
    // Returns a bound on the value of any order.
    std::int64_t lower_bound() const { return floor_; }
    // Returns whether no order of the holders is better than the best one found.
    bool is_exhausted() const { return is_exhausted_; }
    // Returns how often the search has tried every wait since its last gain.
    std::size_t idle_rounds() const { return idle_rounds_; }

    // These two search for so many seconds of counted work, or until the budget is spent.
    void improve(double seconds);
    void prove(double seconds);
    // Works like `improve`, but also ends once it has long found nothing better.
    void improve_briefly(double seconds);

private:
    using Pair = HoldNetwork::Pair;
    using HoldId = HoldNetwork::HoldId;
    using AgentId = HoldNetwork::AgentId;

    HoldNetwork::Ticks start_of(HoldId hold) const { return network_.heads()[network_.holds()[hold].taker]; }
    bool charge_and_check(double until_seconds);
    void list_waits();
    std::vector<AgentId> choose_agents(Pair wait);
    void list_near(AgentId agent, Pair wait, std::vector<HoldId>& holds) const;
    std::optional<Pair> choose_meeting(const std::vector<AgentId>& agents);
    bool leads_out(Pair pair, const std::vector<AgentId>& agents) const;
    bool search(std::span<const HoldId> holds, std::optional<Pair> forced, const Score& limit, std::size_t max_visits);
    void branch(std::size_t depth);
    std::optional<Pair> choose_conflict();
    bool order_group(std::size_t first, std::size_t last);

    HoldNetwork network_;
    PortableRandom random_;
    Budget& budget_;
    std::size_t charged_visits_ = 0;
    double mean_duration_ = 0;  // In ticks.
    std::size_t max_waits_;
    bool has_tie_break_ = false;
    bool is_exhausted_ = false;
    std::int64_t floor_ = 0;
    Score best_;
    IdVector<HoldNetwork::Vertex, HoldNetwork::Ticks> best_heads_;
    std::vector<Pair> waits_;  // Those of this round, in the order in which they are tried.
    std::size_t next_wait_ = 0;
    std::size_t idle_rounds_ = 0;

    // The state of one branch and bound.
    Score limit_;  // The worst score that is still wanted.
    std::size_t last_visit_ = 0;
    bool is_cut_short_ = false;
    std::vector<Pair> suspects_;  // The pairs that have overlapped at some node.
    std::vector<Pair> chosen_;    // The groups that lead to the current node.
    std::optional<std::vector<Pair>> found_;
};

}  // namespace leeway::optimize
