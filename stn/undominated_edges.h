#pragma once

#include <vector>

#include "leeway/stn/distance_graph.h"

namespace leeway::stn {

// Returns the undominated edges of the all-pairs distance graph, without building that graph: the search from each
// timepoint ends as soon as no undominated edge can lie beyond it. `graph` must have no cycle of length zero.
std::vector<Edge> find_undominated_edges(const DistanceGraph& graph, const Schedule& schedule);

}  // namespace leeway::stn
