#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include "leeway/stn/consistency.h"
#include "leeway/stn/strong_components.h"
#include "leeway/support/min_heap.h"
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

    // Returns the strong components of the edges that pass `keep(from, to, weight)`.
    template <class Keep>
    StrongComponents components(const Keep& keep) const {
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

    // Lowers the given distances along paths of edges that pass `keep(reached, next)`. One sweep over the timepoints
    // does most of the work if edges tend to lead to higher numbers; Dijkstra's algorithm does the rest.
    template <class Keep>
    Distances relax(Distances distances, Direction direction, const Schedule& schedule, const Keep& keep) const {
        const bool forward = direction == Direction::forward;
        const auto reduced = [&](Timepoint point) {
            return forward ? distances[point] - schedule[point] : distances[point] + schedule[point];
        };
        MinHeap<std::pair<Time, Timepoint>> queue;
        const auto sweep_step = [&](std::size_t index) { return forward ? index : size() - 1 - index; };
        std::size_t swept = 0;
        const auto scan = [&](Timepoint point) {
            for (const Arc& arc : arcs(point, direction)) {
                if (keep(point, arc.neighbour) && distances[point] + arc.weight < distances[arc.neighbour]) {
                    distances[arc.neighbour] = distances[point] + arc.weight;
                    if (sweep_step(arc.neighbour.index()) < swept) {
                        queue.emplace(reduced(arc.neighbour), arc.neighbour);
                    }
                }
            }
        };
        for (; swept < size(); ++swept) {
            if (const Timepoint point(sweep_step(swept)); distances[point] != Time::max()) {
                scan(point);
            }
        }
        while (!queue.empty()) {
            const auto [key, point] = queue.top();
            queue.pop();
            if (key == reduced(point)) {
                scan(point);
            }
        }
        return distances;
    }

    // Returns the distances from `source` to every timepoint or, if backward, from every timepoint to `source`.
    Distances distances(Timepoint source, Direction direction, const Schedule& schedule) const;

private:
    Rows<Timepoint, Arc> leaving_;
    Rows<Timepoint, Arc> entering_;
};

// Finds any one schedule, or a negative cycle, for callers that already have the distance graph.
std::variant<Schedule, NegativeCycle> find_schedule(const DistanceGraph& graph);

}  // namespace leeway::stn
