#include "leeway/stn/executed_times.h"

#include <algorithm>
#include <utility>

namespace leeway::stn {

void ExecutedTimes::add(const ConstraintGraph& graph, Timepoint point, Time time) {
    is_executed_[point] = true;
    entries_[point.index()] = {time};
    std::int64_t pending = 0;
    for (const auto side : {ConstraintGraph::Side::leaving, ConstraintGraph::Side::entering}) {
        for (const ConstraintId id : graph.edges(point, side)) {
            if (const Timepoint other = graph.neighbour(id, side); !contains(other)) {
                ++pending;
            } else if (other != point) {
                count_neighbours(other, -1);
            }
        }
    }
    count_neighbours(point, pending);
}

void ExecutedTimes::remove(Timepoint point) {
    is_executed_[point] = false;
    entries_.erase(point.index());
}

void ExecutedTimes::count_edge(const Edge& edge, std::int32_t change) {
    if (contains(edge.from) != contains(edge.to)) {
        count_neighbours(contains(edge.from) ? edge.from : edge.to, change);
    }
}

void ExecutedTimes::count_neighbours(Timepoint point, std::int64_t change) {
    Entry& entry = entries_.at(point.index());
    entry.pending_neighbours += change;
    if (entry.pending_neighbours == 0 && !std::exchange(entry.is_listed, true)) {
        candidates_.push_back(point);
    }
}

std::vector<Timepoint> ExecutedTimes::take_unneeded() {
    std::vector<Timepoint> unneeded;
    for (const Timepoint point : std::exchange(candidates_, {})) {
        const auto found = entries_.find(point.index());
        if (found != entries_.end() && std::exchange(found->second.is_listed, false) &&
            found->second.pending_neighbours == 0) {
            unneeded.push_back(point);
        }
    }
    std::ranges::sort(unneeded);
    return unneeded;
}

}  // namespace leeway::stn
