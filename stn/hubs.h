#pragma once

#include <vector>

#include "leeway/stn/distance_graph.h"
#include "leeway/stn/dominance.h"

namespace leeway::stn {

// A timepoint that would make every search long: the origin, or the start of an action that spans most of a plan.
// The paths to and from it are found once, so that searches can leave it out.
struct Hub {
    Timepoint point;
    IdVector<Timepoint, PathSummary> paths_to;
    Distances distances_from;
};

struct Hubs {
    std::vector<Hub> list;  // At most `max_hubs`.
    IdVector<Timepoint, bool> contains;
    StrongComponents components_between;  // The components of the graph without the hubs' edges.
};

// Chooses the hubs. `graph` must have a timepoint and no cycle of length zero. `earliest` is its earliest schedule
// without negative times.
Hubs find_hubs(const DistanceGraph& graph, const Schedule& earliest);

}  // namespace leeway::stn
