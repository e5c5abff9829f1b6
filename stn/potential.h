#pragma once

#include <cstddef>
#include <optional>
#include <variant>
#include <vector>

#include "leeway/stn/executed_times.h"
#include "leeway/stn/incremental_network.h"

namespace leeway::stn {

// A value of a `Potential`. Any difference in `level` outweighs every difference in `offset`.
struct Height {
    Time level;
    Time offset;

    auto operator<=>(const Height&) const = default;
    Height operator-() const { return {-level, -offset}; }
    friend Height operator+(Height a, Height b) { return {a.level + b.level, a.offset + b.offset}; }
    friend Height operator-(Height a, Height b) { return a + -b; }
    friend Height operator+(Height a, Time weight) { return {a.level, a.offset + weight}; }
};

// A proof that the edges between pending timepoints have no negative cycle: a height for each timepoint, such that
// height(to) <= height(from) + weight. A new edge that breaks this moves only the heights that it must, and it closes a
// negative cycle if that comes round to its own other end (Cotton and Maler, "Fast and flexible difference constraint
// propagation for DPLL(T)", 2006).
//
// A plain schedule would be such a proof, but in a plan most edges are tight, so one longer duration would move all
// that follows. Here an edge that is on no cycle leads to a lower level, which leaves it unlimited slack.
class Potential {
public:
    using Side = ConstraintGraph::Side;

    // Takes a pass over the graph, which must be consistent.
    Potential(const ConstraintGraph& graph, const ExecutedTimes& executed);

    void resize(std::size_t timepoint_count) { heights_.resize(timepoint_count); }
    // Returns the height, negated for `entering`, so that a search along either side follows the same inequality.
    Height at(Timepoint point, Side side) const { return side == Side::leaving ? heights_[point] : -heights_[point]; }
    // Moves heights so that a new edge between pending timepoints fits, and returns the timepoints that have moved.
    std::variant<std::vector<Timepoint>, Refusal> make_room(const ConstraintGraph& graph, const ExecutedTimes& executed,
                                                            const Edge& edge);

private:
    std::optional<Timepoint> move_loose_end(const ConstraintGraph& graph, const ExecutedTimes& executed,
                                            const Edge& edge);
    std::optional<std::variant<std::vector<Timepoint>, Refusal>> push(const ConstraintGraph& graph,
                                                                      const ExecutedTimes& executed, const Edge& edge,
                                                                      Side side, std::size_t budget);

    IdVector<Timepoint, Height> heights_;
};

}  // namespace leeway::stn
