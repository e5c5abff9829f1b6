#pragma once

#include <cstdint>

#include "leeway/stn/hubs.h"

namespace leeway::stn {

// A search settles timepoints by stage, then by distance less potential, then by tie-break. That puts each after
// every other timepoint on its shortest paths.
struct SearchRank {
    Time potential;
    std::uint32_t stage = 0;
    std::uint32_t tie_break = 0;
};

using SearchOrder = IdVector<Timepoint, SearchRank>;

// Returns Dijkstra's order, with a single stage. `graph` must have no cycle of length zero.
SearchOrder dijkstra_order(const DistanceGraph& graph, const Schedule& schedule);

enum class Following : std::uint8_t { earliest_times, latest_times };

// Returns an order for searches that omit the hubs' edges, with a stage for each strong component of the rest. `graph`
// must have no cycle of length zero. A search is short if the ends of its source's edges are close in the order.
// Neither value of `following` achieves that for every network.
SearchOrder staged_order(const DistanceGraph& graph, const Schedule& earliest, const Hubs& hubs, Following following);

}  // namespace leeway::stn
