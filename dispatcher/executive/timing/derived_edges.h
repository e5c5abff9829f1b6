#pragma once

#include <map>
#include <set>
#include <span>
#include <utility>
#include <vector>

#include "leeway/dispatcher/compile/dispatch_plan.h"

namespace leeway::dispatcher {

class Archive;
class RunNetwork;

// When a start's window opens.
struct Opening {
    Time time;
    EventId blocker;  // An event that has to happen first, if any. `time` then means nothing.
};

// The edges that make the network dispatchable: with them, a start's window follows from its neighbours alone.
//
// Most starts have only their own orderings. A start needs more where a pending timepoint that may come after it has
// predecessors, as its own end has if something must precede that. Those become edges into the start, as far as the
// first that must come before it; all beyond are dominated (Muscettola, Morris and Tsamardinos, 1998).
//
// Such an edge rests on the planned durations along its way, and on which timepoints are pending. So it is derived
// only when the start's guards have passed, is tagged with those timepoints, and is dropped when one of them changes.
class DerivedEdges {
public:
    // The start comes at least `lead` after `from`.
    struct Edge {
        Timepoint from;
        Time lead;
        bool until_end = false;       // `from` is a start, and the edge lapses when that step ends.
        bool is_by_duration = false;  // `from` and `through` are the two ends of one span.
        Timepoint through;            // The pending timepoint that `from` is a neighbour of.
    };

    // Returns the opening of a step whose guards have passed. If that is later than `ready`, its edges are kept.
    Opening opening(const RunNetwork& network, StepId step, Time ready);
    Opening peek_opening(const RunNetwork& network, StepId step) const;
    // Derives the step's edges as the network stands, and keeps nothing. The result is valid until the next call.
    std::span<const Edge> derive(const RunNetwork& network, StepId step);
    // Returns the ends whose planned durations an edge of the last `derive` rests on.
    std::vector<Timepoint> estimates_of(const Edge& edge) const;

    // Drops the edges that rest on the timepoint. Call it when its standing, its time or an edge into it has changed.
    void drop_edges_through(Timepoint point) {
        if (!tagged_.empty()) {
            drop_tagged(point);
        }
    }
    // Returns the steps whose edges were dropped since the caller last cleared the list.
    std::vector<StepId>& outdated() { return outdated_; }

    // The network must have been read already.
    void transfer(Archive& archive, const RunNetwork& network);

private:
    struct Kept {
        std::vector<Edge> edges;
        std::vector<Timepoint> tags;
    };

    // A pending timepoint that a derivation has passed through.
    struct Passage {
        Time lead;
        Timepoint through;
        bool is_by_duration = false;
    };

    void reach(const RunNetwork& network, Timepoint point, const Passage& passage);
    void keep(const RunNetwork& network, StepId step);
    void forget(StepId step);
    void drop_tagged(Timepoint point);

    std::map<StepId, Kept> kept_;
    std::set<std::pair<Timepoint, StepId>> tagged_;
    std::vector<StepId> outdated_;

    // The result of the last derivation.
    Timepoint start_;
    std::vector<Edge> edges_;
    std::map<Timepoint, Passage> passed_;  // Without the start itself.
    std::vector<Timepoint> queue_;
};

}  // namespace leeway::dispatcher
