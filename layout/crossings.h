#pragma once

#include <cstddef>
#include <map>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "leeway/layout/layout.h"

// Where tracks meet with no node in common, so that reserving nodes does not keep vehicles apart.
namespace leeway::layout {

// Stands for all edges between two nodes, in both directions.
using NodePair = std::pair<NodeId, NodeId>;

inline NodePair pair_of(NodeId a, NodeId b) {
    return a < b ? NodePair(a, b) : NodePair(b, a);
}

struct Crossings {
    // Pairs whose courses cross, directly or through others, are in one zone. Zones are numbered from 0.
    std::map<NodePair, std::size_t> zones;
    std::size_t zone_count = 0;
    std::vector<std::string> notices;  // One for each node that lies on an edge which does not end there.
};

// Looks only at what these types of vehicle may use. An edge from one map to another crosses nothing.
Crossings find_crossings(const Layout& layout, const std::set<std::string>& vehicle_types);

}  // namespace leeway::layout
