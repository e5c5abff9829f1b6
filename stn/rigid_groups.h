#pragma once

#include "leeway/stn/distance_graph.h"
#include "leeway/stn/network.h"
#include "leeway/support/rows.h"

namespace leeway::stn {

// A network with each rigid group, a largest set of timepoints at fixed distances from each other, as one timepoint
// that stands for its first member. No cycle of it has length zero. They are numbered from the latest to the
// earliest, so that negative edges lead to higher numbers and neighbours are close in memory.
struct RigidGroups {
    Network network;
    Schedule schedule;                   // Of `network`.
    Rows<Timepoint, Timepoint> members;  // For each timepoint of `network`, by time and then by index.
};

RigidGroups contract_rigid_groups(const DistanceGraph& graph, const Schedule& schedule);

}  // namespace leeway::stn
