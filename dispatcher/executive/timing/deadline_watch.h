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

// Knows at each moment which deadlines cannot be met, with `margin` to spare, even if pending steps are lucky.
//
// Latest times come back from the deadlines that can be met, and do not move when something is late. So an event is
// one comparison, and only one that is past its latest time is followed forward, as far as it stays so. A missed
// deadline is then taken out of the latest times. In its place, the chain that dooms it is marked with the times at
// which it would cease to, and only an event that makes one of those brings the deadline back for another look.
class DeadlineWatch {
public:
    struct Miss {
        Time earliest;     // Of the ordering's first timepoint.
        Timepoint event;   // That one or, if it is a helper, the last event on the way to it.
        Timepoint source;  // Where the chain begins.
        // What news has done to the chain: a step that it has made longer, and an ordering that it has called for.
        StepId stretched;
        const Ordering* added = nullptr;
    };

    struct Change {
        const Ordering* deadline = nullptr;
        std::optional<Miss> miss;  // Nothing if it is no longer missed.
    };

    DeadlineWatch(const RunNetwork& network, Time margin);

    // Takes in these changes of the network, and the passing of time. Appends to `changes`, in the plan's order.
    void review(std::span<const Timepoint> changed, Time now, std::vector<Change>& changes);
    // When time alone next makes a deadline impossible.
    std::optional<Time> next_wake() const;

    bool is_missed(const Ordering& deadline) const { return missed_.contains(&deadline); }
    // Of a timepoint that is not fixed, as of the last review; Time::max() if it has none.
    Time latest(Timepoint timepoint) const { return latest_.empty() ? Time::max() : latest_[timepoint]; }
    // Likewise, but a missed deadline counts too, if this timepoint could save it by coming at `from` or later.
    Time latest_that_helps(Timepoint timepoint, Time from) const;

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
    void enlist(Timepoint timepoint);

    std::map<const Ordering*, Miss> find_misses(Time now);
    std::vector<const Ordering*> follow_suspects(Time now);
    Miss mark_chain(const Ordering& deadline);

    const RunNetwork* network_;
    Time margin_;
    IdVector<Timepoint, Time> latest_;  // Empty if the plan can have no deadline, like the others.
    std::set<const Ordering*> missed_;
    // Where set, the timepoint's earliest time is above this, and so dooms a missed deadline.
    IdVector<Timepoint, Time> limits_;
    // The timepoints that the clock pushes, by latest time.
    KeyedHeap<Timepoint, Time> frontier_;

    // Scratch space for one review.
    std::vector<Timepoint> stale_;     // Their latest times may be wrong.
    std::vector<Timepoint> suspects_;  // They may be past their latest times.
    std::set<const Ordering*> reopened_;
    std::vector<Timepoint> forgotten_;
    IdVector<Timepoint, bool> is_forgotten_;
    MinHeap<std::pair<Time, Timepoint>> queue_;
    IdVector<Timepoint, Reach> reach_;
    std::vector<Timepoint> reached_;
};

}  // namespace leeway::dispatcher
