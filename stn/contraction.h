#pragma once

#include <cstddef>
#include <vector>

#include "leeway/stn/uncertain_network.h"

namespace leeway::stn {

// Returns the ordinary edges that stand in for links and waits, as they hold under all durations: each link's bounds,
// and the bounds that each wait puts on both ends of its link. Each wait's delay must be above its link's min, and not
// above the max.
std::vector<Edge> stand_in_edges(const UncertainNetwork& network);

// These return a wait's stand-in edges. The one to the link's end has the weight Time::max() if there is no such bound.
Edge stand_in_to_start(const Wait& wait, const ContingentLink& link);
Edge stand_in_to_end(const Wait& wait, const ContingentLink& link);

// A dispatchable network in which each rigid group, a set of timepoints at fixed distances from each other under all
// durations, is contracted to its first member. The other members keep their numbers, and have no constraints.
class Contraction {
public:
    // `dispatchable` must come from `make_dispatchable` with ZeroEdges::bound.
    explicit Contraction(UncertainNetwork dispatchable);

    // Returns the contracted network. Its links all have min < max. Its edges are sorted by their ends, its waits by
    // link and waiter, and only the tightest of each is left. It omits what an executor cannot act on: the waits and
    // negative edges of contingent timepoints, and the other edges into them.
    const UncertainNetwork& network() const { return contracted_; }
    // Returns a schedule of the contracted network's edges and stand-in edges.
    const Schedule& schedule() const { return schedule_; }

    // Takes a network with the links of `network()`, and puts back the original links and a chain through each group.
    UncertainNetwork expanded(UncertainNetwork contracted) const;

private:
    void find_groups(const UncertainNetwork& dispatchable);
    void contract(const UncertainNetwork& dispatchable);
    Time offset(Timepoint point) const { return schedule_[point] - schedule_[first_member_[point]]; }

    Schedule schedule_;
    IdVector<Timepoint, Timepoint> first_member_;
    UncertainNetwork chains_;  // The original links, and the constraints that hold each group together.
    UncertainNetwork contracted_;
    std::vector<std::size_t> original_links_;  // The original index of each link of `contracted_`.
};

}  // namespace leeway::stn
