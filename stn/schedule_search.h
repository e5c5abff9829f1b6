#pragma once

#include <variant>

#include "leeway/stn/consistency.h"
#include "leeway/stn/distance_graph.h"

namespace leeway::stn {

// As for a network, for those who have its graph already.
std::variant<Schedule, NegativeCycle> find_schedule(const DistanceGraph& graph);

}  // namespace leeway::stn
