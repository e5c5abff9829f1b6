#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include "leeway/stn/consistency.h"
#include "leeway/stn/strong_components.h"
#include "leeway/support/radix_heap.h"
#include "leeway/support/rows.h"

namespace leeway::stn {

// A distance for each timepoint, or Time::max() where there is no path.
using Distances = IdVector<Timepoint, Time>;

// Turns distances to a timepoint at time zero into earliest times.
inline Schedule negated(Distances distances) {
    std::ranges::for_each(distances, [](Time& time) { time = -time; });
    return distances;
}

// An edge, seen from one of its ends.
struct Arc {
    Time weight;
    Timepoint neighbour;
    std::uint32_t edge = 0;  // Index into `Network::edges`.
};

enum class Direction : std::uint8_t { forward, backward };

inline constexpr auto every_edge = [](Timepoint, Timepoint) { return true; };

// The edges of a network, listed by timepoint. A schedule serves as the potential that lets Dijkstra's algorithm cross
// negative edges (Johnson 1977).
class DistanceGraph {
public:
    explicit DistanceGraph(const Network& network);

    std::size_t size() const { return leaving_.size(); }
    std::size_t edge_count() const { return leaving_.value_count(); }
    IdRange<Timepoint> timepoints() const { return leaving_.ids(); }
    std::span<const Arc> leaving(Timepoint point) const { return leaving_[point]; }
    std::span<const Arc> entering(Timepoint point) const { return entering_[point]; }
    std::span<const Arc> arcs(Timepoint point, Direction direction) const {
        return direction == Direction::forward ? leaving(point) : entering(point);
    }
    std::size_t degree(Timepoint point) const { return leaving(point).size() + entering(point).size(); }
    // Returns whether every edge leads to a higher number, so that the numbers are a topological order.
    bool is_in_topological_order() const { return is_in_topological_order_; }

    // Returns the strong components of the edges that pass `keep(from, to, weight)`.
    template <class Keep>
    StrongComponents components(const Keep& keep) const {
        if (is_in_topological_order_) {
            return single_components(size());
        }
        Rows<Timepoint, Timepoint> successors;
        for (const Timepoint from : timepoints()) {
            for (const Arc& arc : leaving(from)) {
                if (keep(from, arc.neighbour, arc.weight)) {
                    successors.push(arc.neighbour);
                }
            }
            successors.close_row();
        }
        return find_strong_components(successors);
    }

    // Lowers the given distances along paths of edges that pass `keep(reached, next)`. A sweep over the timepoints each
    // way does most of the work if edges tend to lead to higher numbers, or to lower ones. Dijkstra's algorithm does
    // the rest.
    template <class Keep>
    Distances relax(Distances distances, Direction direction, const Schedule& schedule, const Keep& keep) const {
        const bool forward = direction == Direction::forward;
        IdVector<Timepoint, std::uint8_t> is_scanned(size());  // At its present distance.
        const auto is_due = [&](Timepoint point) { return is_scanned[point] == 0 && distances[point] != Time::max(); };
        const auto scan = [&](Timepoint point, const auto& on_lowered) {
            is_scanned[point] = 1;
            for (const Arc& arc : arcs(point, direction)) {
                if (keep(point, arc.neighbour) && distances[point] + arc.weight < distances[arc.neighbour]) {
                    distances[arc.neighbour] = distances[point] + arc.weight;
                    is_scanned[arc.neighbour] = 0;
                    on_lowered(arc.neighbour);
                }
            }
        };
        for (const bool ascends : {forward, !forward}) {
            for (std::size_t swept = 0; swept < size(); ++swept) {
                if (const Timepoint point(ascends ? swept : size() - 1 - swept); is_due(point)) {
                    scan(point, [](Timepoint) {});
                }
            }
            if (is_in_topological_order_) {
                return distances;
            }
        }
        RadixHeap<Timepoint> queue;
        const std::int64_t sign = forward ? -1 : 1;
        const auto enqueue = [&](Timepoint point) {
            queue.push((distances[point] + Time::from_ticks(sign * schedule[point].ticks())).ticks(), point);
        };
        for (const Timepoint point : timepoints()) {
            if (is_due(point)) {
                enqueue(point);
            }
        }
        while (!queue.empty()) {
            if (const Timepoint point = queue.take().value; is_due(point)) {
                scan(point, enqueue);
            }
        }
        return distances;
    }

    // Returns the distances from `source` to every timepoint or, if backward, from every timepoint to `source`.
    Distances distances(Timepoint source, Direction direction, const Schedule& schedule) const;

private:
    Rows<Timepoint, Arc> leaving_;
    Rows<Timepoint, Arc> entering_;
    bool is_in_topological_order_;
};

// Finds any one schedule, or a negative cycle, for callers that already have the distance graph.
std::variant<Schedule, NegativeCycle> find_schedule(const DistanceGraph& graph);

}  // namespace leeway::stn
