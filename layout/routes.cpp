#include "leeway/layout/routes.h"

#include <algorithm>
#include <limits>

#include "leeway/support/min_heap.h"

namespace leeway::layout {

const EdgeUse* find_use(const Edge& edge, Traveller vehicle) {
    const auto found = edge.uses.find(vehicle.vehicle_type);
    const bool is_allowed = found != edge.uses.end() &&
                            (vehicle.load == Load::loaded || found->second.allows_unloaded) &&
                            (vehicle.load == Load::unloaded || found->second.allows_loaded);
    return is_allowed ? &found->second : nullptr;
}

EdgeId find_edge(const Layout& layout, Traveller vehicle, NodeId from, NodeId to) {
    EdgeId shortest;
    double least = std::numeric_limits<double>::infinity();
    for (const EdgeId edge : layout.nodes[from].leaving) {
        const EdgeUse* use = layout.edges[edge].to == to ? find_use(layout.edges[edge], vehicle) : nullptr;
        if (use != nullptr && use->length < least) {
            shortest = edge;
            least = use->length;
        }
    }
    return shortest;
}

// A plan reserves only the two ends of a move between neighbours, so a shorter way round would not be safe.
std::optional<std::vector<EdgeId>> find_route(const Layout& layout, Traveller vehicle, NodeId from, NodeId to) {
    if (const EdgeId edge = find_edge(layout, vehicle, from, to); edge.valid() && from != to) {
        return std::vector{edge};
    }
    IdVector<NodeId, double> distances(layout.nodes.size(), std::numeric_limits<double>::infinity());
    IdVector<NodeId, EdgeId> via(layout.nodes.size());
    MinHeap<std::pair<double, NodeId>> queue;
    for (queue.emplace(distances[from] = 0, from); !queue.empty() && queue.top().second != to;) {
        const auto [known, node] = queue.top();
        queue.pop();
        for (const EdgeId edge : known == distances[node] ? layout.nodes[node].leaving : std::span<const EdgeId>()) {
            const NodeId next = layout.edges[edge].to;
            if (const EdgeUse* use = find_use(layout.edges[edge], vehicle);
                use != nullptr && known + use->length < distances[next]) {
                via[next] = edge;
                queue.emplace(distances[next] = known + use->length, next);
            }
        }
    }
    if (queue.empty()) {
        return std::nullopt;
    }
    std::vector<EdgeId> route;
    for (NodeId node = to; node != from; node = layout.edges[via[node]].from) {
        route.push_back(via[node]);
    }
    std::ranges::reverse(route);
    return route;
}

}  // namespace leeway::layout
