#pragma once

#include <cstdint>
#include <optional>
#include <unordered_map>
#include <vector>

#include "leeway/stn/constraint_graph.h"

namespace leeway::stn {

// The executed timepoints of an `IncrementalNetwork`, and which of them still share a constraint with a pending one.
class ExecutedTimes {
public:
    void resize(std::size_t timepoint_count) { is_executed_.resize(timepoint_count); }

    bool contains(Timepoint point) const { return is_executed_[point]; }
    Time operator[](Timepoint point) const { return entries_.at(point.index()).time; }
    // Returns whether the edge is enforced, and is between two pending timepoints.
    bool is_pending(const ConstraintGraph& graph, ConstraintId id) const {
        return graph.is_enforced(id) && !contains(graph.edge(id).from) && !contains(graph.edge(id).to);
    }

    void add(const ConstraintGraph& graph, Timepoint point, Time time);
    // The timepoint must have no edges left.
    void remove(Timepoint point);
    // Counts an edge that has been added (+1) or removed (-1).
    void count_edge(const Edge& edge, std::int32_t change);
    // Returns, in ascending order, the timepoints that have no pending neighbour and had one or were pending at the
    // last call.
    std::vector<Timepoint> take_unneeded();

private:
    struct Entry {
        Time time;
        std::int64_t pending_neighbours = 0;
        bool is_listed = false;  // Whether it is in `candidates_`.
    };

    void count_neighbours(Timepoint point, std::int64_t change);

    IdVector<Timepoint, bool> is_executed_;
    std::unordered_map<std::size_t, Entry> entries_;
    std::vector<Timepoint> candidates_;
};

}  // namespace leeway::stn
