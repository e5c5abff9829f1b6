#pragma once

#include <variant>

#include "leeway/stn/consistency.h"
#include "leeway/stn/distance_graph.h"

namespace leeway::stn {

// Finds any one schedule, or a negative cycle, for callers that already have the distance graph.
std::variant<Schedule, NegativeCycle> find_schedule(const DistanceGraph& graph);

}  // namespace leeway::stn
