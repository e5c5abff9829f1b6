#include "leeway/dispatcher/controller/bridges/vda_occupancy.h"

#include <fmt/core.h>

#include <algorithm>

namespace leeway::bridges::vda {

// Returns the nearest node within the allowed deviation, or else both ends of each edge that passes so near.
std::set<std::string> Occupancy::nodes_under(Point position, const std::string& map) const {
    const layout::Layout& layout = settings_->layout.value();
    const auto is_on_map = [&](const layout::Node& node) { return map.empty() || node.map.empty() || node.map == map; };
    std::set<std::string> nodes;
    double least = settings_->deviation;
    for (const layout::Node& node : layout.nodes) {
        if (is_on_map(node) && distance(position, node.position) <= least) {
            least = distance(position, node.position);
            nodes = {node.id};
        }
    }
    if (!nodes.empty()) {
        return nodes;
    }
    for (const layout::Edge& edge : layout.edges) {
        const auto is_near = [&](const auto& use) { return distance_to_line(position, use.second.course) <= least; };
        if (is_on_map(layout.nodes[edge.from]) && std::ranges::any_of(edge.uses, is_near)) {
            nodes.insert({layout.nodes[edge.from].id, layout.nodes[edge.to].id});
        }
    }
    return nodes;
}

void Occupancy::update(const std::string& agent, const State& state, bool is_followed) {
    Occupant& occupant = occupants_[agent];
    occupant.nodes.clear();
    if (is_followed || !settings_->layout) {
        return;
    }
    if (!state.position) {
        occupant.nodes = {state.last_node};
    } else {
        if (!occupant.position || distance(*occupant.position, *state.position) > 0 || occupant.map != state.map) {
            occupant = {state.position, state.map, nodes_under(*state.position, state.map)};
        }
        occupant.nodes = occupant.under;
    }
    // A vehicle that is out of reach drives on to the end of its base.
    for (const NodeState& node : state.nodes_left) {
        if (node.is_released) {
            occupant.nodes.insert(node.id);
        }
    }
}

std::optional<std::string> Occupancy::find_obstruction(const std::string& agent, std::span<const Node> nodes) const {
    for (const Node& node : nodes) {
        for (const auto& [other, occupant] : occupants_) {
            if (occupant.nodes.contains(node.id) && other != agent) {
                return fmt::format("{} reports itself at or beside the node '{}', so this vehicle waits before that",
                                   other, node.id);
            }
        }
    }
    return std::nullopt;
}

}  // namespace leeway::bridges::vda
