#pragma once

#include "leeway/stn/distance_graph.h"
#include "leeway/stn/network.h"
#include "leeway/support/rows.h"

namespace leeway::stn {

// A network in which each rigid group (a maximal set of timepoints at fixed distances from each other) is contracted to
// its first member. No cycle has length zero. Groups are numbered from the latest to the earliest, so that negative
// edges lead to higher numbers and neighbours are close in memory.
struct RigidGroups {
    Network network;
    Schedule schedule;                   // A schedule of `network`.
    Rows<Timepoint, Timepoint> members;  // The members of each group, sorted by time and then by index.
};

RigidGroups contract_rigid_groups(const DistanceGraph& graph, const Schedule& schedule);

}  // namespace leeway::stn
