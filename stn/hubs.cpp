#include "leeway/stn/hubs.h"

#include <algorithm>
#include <span>
#include <utility>

namespace leeway::stn {
namespace {

// Each hub takes memory for every timepoint.
constexpr std::size_t max_hubs = 6;

// Returns whether work that is quadratic in `count` would cost more than many passes over the graph.
bool is_large(std::size_t count, const DistanceGraph& graph) {
    return count * count > 16 * graph.size();
}

IdVector<Timepoint, PathSummary> summarize_paths_to(Timepoint hub, const DistanceGraph& graph,
                                                    const Schedule& schedule) {
    const Distances distances = graph.distances(hub, Direction::backward, schedule);
    const auto is_on_shortest_path = [&](Timepoint from, Timepoint to, Time weight) {
        return distances[to] != Time::max() && weight + distances[to] == distances[from];
    };
    // These edges form no cycle, so their components are single timepoints, in topological order.
    const Rows<Component, Timepoint> order = graph.components(is_on_shortest_path).members;
    IdVector<Timepoint, PathSummary> paths(graph.size());
    for (std::size_t index = order.size(); index-- > 0;) {
        const Timepoint from = order[Component(index)].front();
        paths[from].distance = distances[from];
        for (const Arc& arc : graph.leaving(from)) {
            if (arc.neighbour != hub && is_on_shortest_path(from, arc.neighbour, arc.weight)) {
                const Time least = arc.weight + std::min(Time(), paths[arc.neighbour].least_between);
                paths[from].least_between = std::min(paths[from].least_between, least);
            }
        }
    }
    return paths;
}

// Returns the earliest candidate. Ties go to the highest degree.
Timepoint first_of(std::span<const Timepoint> candidates, const DistanceGraph& graph, const Schedule& earliest) {
    return std::ranges::min(candidates, {}, [&](Timepoint point) {
        return std::pair(earliest[point], -static_cast<std::ptrdiff_t>(graph.degree(point)));
    });
}

// Returns a timepoint of very high degree, or else the earliest of a large component, which it may hold together.
Timepoint next_hub(const DistanceGraph& graph, const Schedule& earliest, const Hubs& hubs) {
    std::span<const Timepoint> largest;
    for (const Component component : hubs.components_between.members.ids()) {
        if (const auto members = hubs.components_between.members[component]; members.size() > largest.size()) {
            largest = members;
        }
    }
    const auto degree = [&](Timepoint point) { return hubs.contains[point] ? 0 : graph.degree(point); };
    if (const Timepoint busiest = std::ranges::max(graph.timepoints().to_vector(), {}, degree);
        is_large(degree(busiest), graph)) {
        return busiest;
    }
    return is_large(largest.size(), graph) ? first_of(largest, graph, earliest) : Timepoint();
}

}  // namespace

Hubs find_hubs(const DistanceGraph& graph, const Schedule& earliest) {
    Hubs hubs{{}, IdVector<Timepoint, bool>(graph.size()), {}};
    for (Timepoint hub = first_of(graph.timepoints().to_vector(), graph, earliest);
         hub.valid() && hubs.list.size() < max_hubs; hub = next_hub(graph, earliest, hubs)) {
        hubs.list.push_back(
            {hub, summarize_paths_to(hub, graph, earliest), graph.distances(hub, Direction::forward, earliest)});
        hubs.contains[hub] = true;
        hubs.components_between = graph.components(
            [&](Timepoint from, Timepoint to, Time) { return !hubs.contains[from] && !hubs.contains[to]; });
    }
    return hubs;
}

}  // namespace leeway::stn
