#pragma once

#include <map>
#include <optional>
#include <set>
#include <span>
#include <utility>
#include <vector>

#include "leeway/dispatcher/executive/timing/run_network.h"
#include "leeway/support/keyed_heap.h"
#include "leeway/support/min_heap.h"

namespace leeway::dispatcher {

// Tracks which deadlines cannot be met with `margin` to spare, even if pending steps take their best-case durations.
//
// Latest times are propagated back from the deadlines that can be met, and do not move when something is late. So an
// event costs one comparison. Only an event that is past its latest time is propagated forward, as far as its
// successors are late too. A missed deadline is then removed from the latest times. Instead, each timepoint on the
// chain that causes the miss is marked with the time that would avoid it. The deadline is checked again only when an
// event meets its mark.
class DeadlineWatch {
public:
    struct Miss {
        Time earliest;     // The earliest time of the deadline's `before`.
        Timepoint event;   // The deadline's `before` or, for a helper, the last event on the way to it.
        Timepoint source;  // Where the chain begins.
        // The effects of news on the chain: a step that it has made longer, and an ordering that it has added.
        StepId stretched;
        const Ordering* added = nullptr;
    };

    struct Change {
        const Ordering* deadline = nullptr;
        std::optional<Miss> miss;  // Nothing if the deadline is no longer missed.
    };

    DeadlineWatch(const RunNetwork& network, Time margin);
    // Takes in the orderings that the network has just gained.
    void add_deadlines(std::span<const Ordering> orderings);

    // Handles these changes of the network, and the passing of time. Appends to `changes`, in the plan's order.
    void review(std::span<const Timepoint> changed, Time now, std::vector<Change>& changes);
    // Returns when the passing of time alone next makes a deadline impossible.
    std::optional<Time> next_wake() const;

    bool is_missed(const Ordering& deadline) const { return missed_.contains(network_->edges().id_of(deadline)); }
    // Returns the latest time of a timepoint that is not fixed, as of the last review; Time::max() if it has none.
    Time latest(Timepoint timepoint) const { return latest_.empty() ? Time::max() : latest_[timepoint]; }
    // Works like `latest`, but also counts a missed deadline that the timepoint could save at `from` or later.
    Time latest_that_helps(Timepoint timepoint, Time from) const;

    void transfer(Archive& archive);

private:
    using Lengths = RunNetwork::Lengths;

    struct Reach {
        Time earliest = Time::min();
        Timepoint parent;
        Timepoint source;
    };

    std::optional<Time> due(const Ordering& ordering) const;
    void note_change(Timepoint timepoint, Time now);
    void reopen_beyond(Timepoint first);
    void reopen(const Ordering& ordering);

    void repair_latest();
    void forget_stale();
    Time latest_by_successors(Timepoint timepoint) const;
    void lower_predecessors();
    void update_frontier(Timepoint timepoint);

    std::map<const Ordering*, Miss> find_misses(Time now);
    std::vector<const Ordering*> follow_suspects(Time now);
    Miss mark_chain(const Ordering& deadline);

    const RunNetwork* network_;
    Time margin_;
    IdVector<Timepoint, Time> latest_;  // Empty, like the other tables, if the plan can have no deadline.
    std::set<OrderingId> missed_;
    // The marks. Where one is set, the timepoint's earliest time is above it, and so causes a missed deadline.
    IdVector<Timepoint, Time> limits_;
    // The timepoints that cannot come before the current time, by latest time.
    KeyedHeap<Timepoint, Time> frontier_;

    // Scratch space for one review.
    std::vector<Timepoint> stale_;     // Timepoints whose latest times may be wrong.
    std::vector<Timepoint> suspects_;  // Timepoints that may be past their latest times.
    std::set<const Ordering*> reopened_;
    std::vector<Timepoint> forgotten_;
    IdVector<Timepoint, bool> is_forgotten_;
    MinHeap<std::pair<Time, Timepoint>> queue_;
    IdVector<Timepoint, Reach> reach_;
    std::vector<Timepoint> reached_;
};

}  // namespace leeway::dispatcher
