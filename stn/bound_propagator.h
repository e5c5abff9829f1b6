#pragma once

#include <vector>

#include "leeway/stn/potential.h"
#include "leeway/support/min_heap.h"

namespace leeway::stn {

// One end of every window of an `IncrementalNetwork`: the latest times along the leaving edges, or the negated earliest
// times along the entering edges. Both are shortest distances from the executed timepoints.
//
// A tighter bound is queued, not propagated. A query runs Dijkstra's algorithm through the potential's levels up to
// that of its timepoint, so asking for the next events does not pay for all that follows them. A looser bound resets
// only the bounds that were derived from it (Ramalingam and Reps, 1996).
class BoundPropagator {
public:
    using Side = ConstraintGraph::Side;

    // The network that the bounds are of. It is passed to each call, since it may move.
    struct Sources {
        const ConstraintGraph& graph;
        const ExecutedTimes& executed;
        const Potential& potential;
    };

    BoundPropagator(const Sources& sources, Side side);

    void resize(std::size_t timepoint_count) { bounds_.resize(timepoint_count); }
    // Returns the bound; Time::max() if there is none.
    Time bound(const Sources& sources, Timepoint point);
    // Returns the edges that give the timepoint its bound, each leading to the next. Call `bound` first.
    std::vector<ConstraintId> path_to(const ConstraintGraph& graph, Timepoint point) const;

    // Each `on` function follows a change of the sources.
    void on_executed(const Sources& sources, Timepoint point);
    void on_tightened(const Sources& sources, ConstraintId id);
    // The edge may have been removed.
    void on_loosened(const Sources& sources, ConstraintId id, const Edge& edge);
    void on_moved(const Sources& sources, Timepoint point);
    void on_removed(Timepoint point) { bounds_[point] = {}; }

private:
    struct Bound {
        Time value = Time::max();  // Never below the true bound.
        ConstraintId cause;
        bool is_queued = false;  // Whether the value has still to be passed on.
    };

    Side back() const { return side_ == Side::leaving ? Side::entering : Side::leaving; }
    Height key_of(const Sources& sources, Timepoint point) const {
        return -sources.potential.at(point, side_) + bounds_[point].value;
    }
    void enqueue(const Sources& sources, Timepoint point);
    void pass_on(const Sources& sources, Timepoint point);

    Side side_;
    IdVector<Timepoint, Bound> bounds_;
    MinHeap<std::pair<Height, Timepoint>> queue_;
};

}  // namespace leeway::stn
