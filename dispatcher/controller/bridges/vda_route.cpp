#include "leeway/dispatcher/controller/bridges/vda_route.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::bridges::vda {
namespace {

constexpr const char* temporary_node_id = "leeway-here";

// Returns whether the node and the vehicle have positions on the same map. A vehicle that names no map has only one.
bool is_comparable(const Node& node, const State& state) {
    return state.position && node.position && (state.map.empty() || node.map == state.map);
}

const Node& node_of(const Settings& settings, const std::string& place) {
    const auto found = settings.nodes.find(place);
    if (found == settings.nodes.end()) {
        throw InputError(fmt::format("the configuration has no place '{}'", place));
    }
    if (found->second.id.empty()) {
        throw InputError(fmt::format("the place '{}' has an empty 'node', which to a vehicle means no node", place));
    }
    return found->second;
}

std::vector<Node> follow_ways(const Settings& settings, const OrderSettings& order, const Blanks& blanks) {
    std::vector<Node> nodes;
    std::string last;
    for (const Template& stop : order.route) {
        const std::string place = lower_case(stop.text(blanks));
        if (const auto way = settings.ways.find({last, place}); way != settings.ways.end()) {
            std::ranges::for_each(way->second,
                                  [&](const std::string& each) { nodes.push_back(node_of(settings, each)); });
        }
        if (std::exchange(last, place) != place || nodes.empty()) {
            nodes.push_back(node_of(settings, place));
        }
    }
    return nodes;
}

Node node_in_layout(const Settings& settings, layout::NodeId id, layout::Traveller vehicle) {
    const layout::Node& node = settings.layout->nodes[id];
    const auto use = node.uses.find(vehicle.vehicle_type);
    if (use == node.uses.end()) {
        throw InputError(fmt::format("the layout's node '{}' is not for this type of vehicle", node.id));
    }
    return {
        node.id,     node.position, use->second.theta, node.map.empty() ? settings.map : node.map, settings.deviation,
        &use->second};
}

std::vector<Node> follow_layout(const Settings& settings, layout::Traveller vehicle, const OrderSettings& order,
                                const Blanks& blanks) {
    const layout::Layout& layout = settings.layout.value();
    std::vector<Node> nodes;
    layout::NodeId last;
    for (const Template& stop : order.route) {
        const std::string place = lower_case(stop.text(blanks));
        const auto next = settings.layout_places.find(place);
        if (next == settings.layout_places.end()) {
            throw InputError(fmt::format("the layout has no place '{}'", place));
        }
        if (!last.valid()) {
            nodes.push_back(node_in_layout(settings, last = next->second, vehicle));
        }
        const auto route = layout::find_route(layout, vehicle, std::exchange(last, next->second), next->second);
        if (!route) {
            throw InputError(fmt::format("the layout has no route from '{}' to '{}' for this vehicle and its load",
                                         nodes.back().id, layout.nodes[last].id));
        }
        for (const layout::EdgeId edge : *route) {
            Node& node = nodes.emplace_back(node_in_layout(settings, layout.edges[edge].to, vehicle));
            node.edge = &layout.edges[edge];
            node.edge_use = layout::find_use(*node.edge, vehicle);
        }
    }
    return nodes;
}

void widen_to_vehicle(Node& node, const State& state) {
    node.deviation += distance(*state.position, *node.position);
    node.theta.reset();
}

double distance_to_edge(Point point, const Node& from, const Node& to) {
    return to.edge_use != nullptr ? distance_to_line(point, to.edge_use->course)
                                  : distance_to_segment(point, *from.position, *to.position);
}

Node node_at_vehicle(const std::string& id, const std::string& default_map, double deviation, const State& state) {
    return {id, state.position, state.theta, state.map.empty() ? default_map : state.map, deviation};
}

// Returns the only node of an order that has no route.
Node present_node(const Settings& settings, const State& state) {
    if (state.last_node.empty() && !state.position) {
        throw InputError("its order has no 'route', and the vehicle reports neither a last node nor a position");
    }
    return node_at_vehicle(state.last_node.empty() ? temporary_node_id : state.last_node, settings.map,
                           settings.deviation, state);
}

// Returns the end of the first edge that the vehicle is on, or else, if `takes_nearest`, the end of the nearest edge.
std::vector<Node>::const_iterator find_node_ahead(const std::vector<Node>& nodes, const State& state,
                                                  bool takes_nearest) {
    auto nearest = nodes.end();
    double least_distance = std::numeric_limits<double>::infinity();
    for (auto next = nodes.begin() + 1; next != nodes.end(); ++next) {
        if (!is_comparable(*(next - 1), state) || !is_comparable(*next, state)) {
            continue;
        }
        const double off = distance_to_edge(*state.position, *(next - 1), *next);
        if (off <= next->deviation) {
            return next;
        }
        if (takes_nearest && off < least_distance) {
            nearest = next;
            least_distance = off;
        }
    }
    return nearest;
}

// Gives each node a theta. A vehicle must turn to a node's theta, so the default is the heading with which it arrives.
void complete_poses(std::vector<Node>& nodes, const State& state) {
    const Node* previous = nullptr;
    for (Node& node : nodes) {
        if (!node.position) {
            throw InputError(
                fmt::format("the vehicle's dialect needs a position for each node, and '{}' has none", node.id));
        }
        if (!node.theta && previous == nullptr) {
            node.theta = state.theta.value_or(0);
        } else if (!node.theta) {
            const Point from = *previous->position;
            node.theta = distance(from, *node.position) > 0
                             ? std::atan2(node.position->y - from.y, node.position->x - from.x)
                             : *previous->theta;
        }
        previous = &node;
    }
}

}  // namespace

std::vector<Node> expand_route(const Settings& settings, const VehicleSettings& own, const OrderSettings& order,
                               const Blanks& blanks, const State& state) {
    if (!settings.layout) {
        return follow_ways(settings, order, blanks);
    }
    const std::optional<bool> is_loaded = order.is_loaded ? order.is_loaded : state.is_loaded;
    const layout::Load load = is_loaded == true ? layout::Load::loaded : layout::Load::unloaded;
    return follow_layout(settings, {own.type, is_loaded ? load : layout::Load::unknown}, order, blanks);
}

void begin_at_vehicle(std::vector<Node>& nodes, const Dialect& dialect, const State& state, bool was_stopped_short) {
    const auto is_located = [&](const Node& node) { return is_comparable(node, state); };
    if (is_located(nodes.front()) && !is_off_node(nodes.front(), state)) {
        return;
    }
    const auto last_node = std::ranges::find(nodes, state.last_node, &Node::id);
    if (!std::ranges::all_of(nodes, is_located) && last_node != nodes.end()) {
        nodes.erase(nodes.begin(), last_node);
        Node& first = nodes.front();
        if (was_stopped_short && nodes.size() > 1 && is_off_node(first, state)) {
            widen_to_vehicle(first, state);
        }
        return;
    }
    // A vehicle that plans its own path may have stopped away from the straight edge.
    const bool was_on_route = state.last_node == temporary_node_id || last_node < nodes.end() - 1;
    const bool may_be_off_edge = dialect.ignores_position && was_stopped_short && was_on_route;
    if (const auto next = find_node_ahead(nodes, state, may_be_off_edge); next != nodes.end()) {
        // A trajectory begins at its edge's first node, so that stays, with a deviation that takes in the vehicle.
        if (next->edge_use != nullptr && next->edge_use->trajectory) {
            nodes.erase(nodes.begin(), next - 1);
            widen_to_vehicle(nodes.front(), state);
            return;
        }
        Node here = node_at_vehicle(temporary_node_id, next->map, next->deviation, state);
        nodes.insert(nodes.erase(nodes.begin(), next), std::move(here));
    }
}

std::vector<Node> plan_route(const Settings& settings, const VehicleSettings& own, const OrderSettings& order,
                             const Blanks& blanks, const State& state, bool was_stopped_short) {
    const Dialect& dialect = own.dialect;
    std::vector<Node> nodes = expand_route(settings, own, order, blanks, state);
    if (nodes.empty()) {
        nodes.push_back(present_node(settings, state));
    }
    begin_at_vehicle(nodes, dialect, state, was_stopped_short);
    if (dialect.needs_poses) {
        complete_poses(nodes, state);
    }
    if (dialect.ignores_position && is_off_node(nodes.front(), state)) {
        throw InputError(fmt::format("the vehicle is not at '{}', where the order begins{}", nodes.front().id,
                                     describe_position(state)));
    }
    return nodes;
}

bool is_off_node(const Node& node, const State& state) {
    return is_comparable(node, state) && distance(*state.position, *node.position) > node.deviation;
}

std::optional<double> share_ahead(const std::vector<Node>& nodes, std::size_t nodes_left, const State& state) {
    if (!state.position || nodes_left == 0 || nodes_left > nodes.size() ||
        !std::ranges::all_of(nodes, [](const Node& node) { return node.position.has_value(); })) {
        return std::nullopt;
    }
    const std::size_t next = nodes.size() - nodes_left;
    double whole = 0;
    double ahead = distance(*state.position, *nodes[next].position);
    for (std::size_t at = 1; at < nodes.size(); ++at) {
        const double leg = distance(*nodes[at - 1].position, *nodes[at].position);
        whole += leg;
        ahead += at > next ? leg : 0;
    }
    return whole > 0 ? std::optional(ahead / whole) : std::nullopt;
}

std::string describe_position(const State& state) {
    return state.position ? fmt::format("; it is at x {:.2f}, y {:.2f}", state.position->x, state.position->y) : "";
}

}  // namespace leeway::bridges::vda
