#include "leeway/stn/search_order.h"

#include <algorithm>
#include <functional>
#include <queue>
#include <utility>

namespace leeway::stn {
namespace {

// Breaks ties along the edges that pass `keep` and on which the potential leaves no slack; these form no cycle.
template <class Keep>
SearchOrder order_by_potential(const DistanceGraph& graph, const Schedule& potential, const Keep& keep) {
    const StrongComponents tight = graph.components([&](Timepoint from, Timepoint to, Time weight) {
        return keep(from, to) && potential[to] - potential[from] == weight;
    });
    SearchOrder order(graph.size());
    for (const Timepoint point : graph.timepoints()) {
        order[point] = {potential[point], 0, static_cast<std::uint32_t>(tight.component_of[point].index())};
    }
    return order;
}

// Returns a separate schedule for each component: the middle of each window, measured from one member. An extreme
// schedule has long paths without slack, which Dijkstra's algorithm would follow to their ends before all else.
template <class Keep>
Schedule central_potential(const DistanceGraph& graph, const Schedule& schedule, const StrongComponents& components,
                           const Keep& is_inner) {
    Distances roots(graph.size(), Time::max());
    for (const Component component : components.members.ids()) {
        if (const auto members = components.members[component]; members.size() > 1) {
            roots[members.front()] = Time();
        }
    }
    const Distances from_root = graph.relax(roots, Direction::forward, schedule, is_inner);
    const Distances to_root = graph.relax(std::move(roots), Direction::backward, schedule, is_inner);
    Schedule potential(graph.size());
    for (const Timepoint point : graph.timepoints()) {
        // Rounding every time down, whatever its sign, keeps the constraints.
        potential[point] = Time::from_ticks((from_root[point] - to_root[point]).ticks() >> 1);
    }
    return potential;
}

Rows<Component, Component> condense(const DistanceGraph& graph, const Hubs& hubs) {
    const StrongComponents& components = hubs.components_between;
    Rows<Component, Component> successors;
    for (const Component component : components.members.ids()) {
        for (const Timepoint from : components.members[component]) {
            for (const Arc& arc : graph.leaving(from)) {
                const Component next = components.component_of[arc.neighbour];
                if (next != component && !hubs.contains[from] && !hubs.contains[arc.neighbour]) {
                    successors.push(next);
                }
            }
        }
        successors.close_row();
    }
    return successors;
}

// Sets the stages to a topological order that runs back through `times` as far as the edges allow (Kahn 1962).
SearchOrder with_stages(SearchOrder order, const StrongComponents& components,
                        const Rows<Component, Component>& successors, const Schedule& times) {
    IdVector<Component, std::uint32_t> waiting_for(successors.size());
    for (const Component component : successors.ids()) {
        for (const Component next : successors[component]) {
            ++waiting_for[next];
        }
    }
    std::priority_queue<std::pair<Time, Component>> ready;
    const auto offer = [&](Component component) {
        if (waiting_for[component] == 0) {
            ready.emplace(times[components.members[component].front()], component);
        }
    };
    for (const Component component : successors.ids()) {
        offer(component);
    }
    for (std::uint32_t stage = 0; !ready.empty(); ++stage) {
        const Component component = ready.top().second;
        ready.pop();
        for (const Timepoint member : components.members[component]) {
            order[member].stage = stage;
        }
        for (const Component next : successors[component]) {
            --waiting_for[next];
            offer(next);
        }
    }
    return order;
}

}  // namespace

SearchOrder dijkstra_order(const DistanceGraph& graph, const Schedule& schedule) {
    return order_by_potential(graph, schedule, every_edge);
}

SearchOrder staged_order(const DistanceGraph& graph, const Schedule& earliest, const Hubs& hubs, Following following) {
    if (following == Following::earliest_times && graph.is_in_topological_order() &&
        std::ranges::is_sorted(earliest, std::greater<>())) {
        SearchOrder by_number(graph.size());
        for (const Timepoint point : graph.timepoints()) {
            by_number[point].stage = static_cast<std::uint32_t>(point.index());
        }
        return by_number;
    }
    const StrongComponents& components = hubs.components_between;
    const auto is_inner = [&](Timepoint a, Timepoint b) {
        return components.component_of[a] == components.component_of[b];
    };
    SearchOrder inner =
        components.members.size() == graph.size()
            ? SearchOrder(graph.size())
            : order_by_potential(graph, central_potential(graph, earliest, components, is_inner), is_inner);
    const Rows<Component, Component> successors = condense(graph, hubs);
    if (following == Following::earliest_times) {
        return with_stages(std::move(inner), components, successors, earliest);
    }
    // Omit the hubs' edges: through them, tight deadlines would make the latest times close to the earliest.
    const Schedule latest =
        graph.relax(Distances(graph.size()), Direction::forward, earliest,
                    [&](Timepoint a, Timepoint b) { return !hubs.contains[a] && !hubs.contains[b]; });
    return with_stages(std::move(inner), components, successors, latest);
}

}  // namespace leeway::stn
