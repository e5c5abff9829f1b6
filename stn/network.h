#pragma once

#include <cstddef>
#include <vector>

#include "leeway/stn/time.h"
#include "leeway/support/id.h"

// Public. Plain values. No function of this library keeps state, so threads may share a network that none modifies.
namespace leeway::stn {

using Timepoint = Id<struct TimepointTag>;

// to - from <= weight
struct Edge {
    Timepoint from;
    Timepoint to;
    Time weight;

    bool operator==(const Edge&) const = default;
};

// A simple temporal network as its distance graph (Dechter, Meiri and Pearl 1991). Parallel edges are allowed.
// Its timepoints are numbered from 0. Functions that take a network throw InputError for an edge end out of range.
struct Network {
    std::size_t timepoint_count = 0;
    std::vector<Edge> edges;

    Timepoint add_timepoint() { return Timepoint(timepoint_count++); }
    // to - from <= max
    void add_max(Timepoint from, Timepoint to, Time max) { edges.push_back({from, to, max}); }
    // to - from >= min
    void add_min(Timepoint from, Timepoint to, Time min) { edges.push_back({to, from, -min}); }
    void add_exact(Timepoint from, Timepoint to, Time distance) {
        add_max(from, to, distance);
        add_min(from, to, distance);
    }
};

// A time for each timepoint that meets every constraint.
using Schedule = IdVector<Timepoint, Time>;

}  // namespace leeway::stn
