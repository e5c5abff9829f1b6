#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <utility>
#include <vector>

#include "leeway/stn/time.h"
#include "leeway/support/id.h"

namespace leeway::partialize {

// Who goes first at things that one uses at a time, as plain data: a disjunctive graph. A plan gives one, and so does
// an open run's work in hand. optimize/hold_search.h searches it.
struct HoldProblem {
    using Time = stn::Time;
    using Vertex = Id<struct HoldProblemVertexTag>;
    static constexpr std::size_t no_agent = std::numeric_limits<std::size_t>::max();

    // A vertex is the start of a step, or a helper point.
    struct Start {
        Time release;
        Time duration;
        std::size_t agent = no_agent;  // Agents are numbered from 0. Every taker has one.
    };

    // to - from >= length, whatever the order of the holds.
    struct Arc {
        Vertex from;
        Vertex to;
        Time length;
    };

    // One use of a lock, from the start of `taker` to the end of `giver`.
    struct Hold {
        Vertex taker;
        Vertex giver;
    };

    // A time that counts for the score: the latest of some starts, each with an offset. A search keeps the demands,
    // then meets as many deadlines as it can, then lowers the sum of the values, and last that of the tie-breaks.
    struct Sink {
        enum class Kind : std::uint8_t { value, tie_break, deadline, demand };
        Kind kind = Kind::value;
        std::optional<Time> due;  // For a deadline or a demand. The default is its time in the given order.
        std::vector<std::pair<Vertex, Time>> sources;
    };

    IdVector<Vertex, Start> starts;
    std::vector<Arc> arcs;
    std::vector<std::vector<Hold>> queues;  // One for each lock, in the given order.
    std::vector<Sink> sinks;
    Time separation;  // The gap between two holds of a lock. It must be positive.
    // A search reverses only so many of the waits, the earliest ones. That suits an order that is soon searched again.
    std::size_t max_waits = std::numeric_limits<std::size_t>::max();
};

}  // namespace leeway::partialize
