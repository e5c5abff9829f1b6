#include "leeway/layout/lif_reader.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/support/json_fields.h"
#include "leeway/support/text.h"

namespace leeway::layout {
namespace {

constexpr std::size_t max_degree = 16;

// The standard's own examples write some numbers as strings. The limit keeps lengths finite.
double read_quantity(const JsonValue& value) {
    constexpr double limit = 1e9;
    const std::optional<double> number =
        value.type() == JsonType::string ? parse_number(value.as_string()) : value.as_number();
    if (!number || std::abs(*number) > limit) {
        value.fail("expected a number from -1e9 to 1e9");
    }
    return *number;
}

std::optional<double> quantity_at(const JsonValue& object, std::string_view key) {
    const std::optional<JsonValue> value = given(object, key);
    return value ? std::optional(read_quantity(*value)) : std::nullopt;
}

std::optional<double> positive_quantity_at(const JsonValue& object, std::string_view key) {
    const std::optional<double> number = quantity_at(object, key);
    if (number.value_or(1) <= 0) {
        object.member(key).fail("expected a number above 0");
    }
    return number;
}

Point read_point(const JsonValue& point) {
    return {read_quantity(point.member("x")), read_quantity(point.member("y"))};
}

std::string read_id(const JsonValue& value) {
    if (value.as_string().empty()) {
        value.fail("an id may not be empty");
    }
    return std::string(value.as_string());
}

std::vector<Action> read_actions(const JsonValue& properties) {
    std::vector<Action> actions;
    for (const JsonValue& entry : items_at(properties, "actions")) {
        // Section 8.4 of the standard spells the requirement as a flag.
        Action& action =
            actions.emplace_back(Action{read_id(entry.member("actionType")), text_at(entry, "blockingType", "HARD"),
                                        text_at(entry, "requirementType") == "REQUIRED" || flag_at(entry, "required")});
        for (const JsonValue& parameter : items_at(entry, "actionParameters")) {
            action.parameters.emplace_back(parameter.member("key").as_string(), parameter.member("value").as_string());
        }
    }
    return actions;
}

Trajectory read_trajectory(const JsonValue& entry) {
    const double degree = quantity_at(entry, "degree").value_or(1);
    if (degree < 1 || degree > max_degree || degree != std::floor(degree)) {
        entry.member("degree").fail(fmt::format("expected a whole number from 1 to {}", max_degree));
    }
    Trajectory curve{static_cast<std::size_t>(degree)};
    for (const JsonValue& point : entry.member("controlPoints").items()) {
        curve.control_points.push_back({read_point(point), positive_quantity_at(point, "weight").value_or(1)});
    }
    std::ranges::transform(entry.member("knotVector").items(), std::back_inserter(curve.knots), read_quantity);
    const std::size_t count = curve.control_points.size();
    if (count <= curve.degree) {
        entry.member("controlPoints").fail("a trajectory needs more control points than its degree");
    }
    if (curve.knots.size() != count + curve.degree + 1 || !std::ranges::is_sorted(curve.knots) ||
        curve.knots[curve.degree] == curve.knots[count]) {
        entry.member("knotVector").fail(fmt::format("expected {} knots that ascend", count + curve.degree + 1));
    }
    return curve;
}

EdgeUse read_edge_use(const JsonValue& entry, Point from, Point to) {
    EdgeUse use{.orientation = quantity_at(entry, "vehicleOrientation"),
                .orientation_type = text_at(entry, "orientationType"),
                .max_speed = positive_quantity_at(entry, "maxSpeed"),
                .max_rotation_speed = quantity_at(entry, "maxRotationSpeed"),
                .min_height = quantity_at(entry, "minHeight"),
                .max_height = quantity_at(entry, "maxHeight"),
                .actions = read_actions(entry),
                .course = {from, to}};
    if (given(entry, "rotationAllowed")) {
        use.is_rotation_allowed = flag_at(entry, "rotationAllowed");
    }
    if (const std::optional<JsonValue> restriction = given(entry, "loadRestriction")) {
        use.allows_unloaded = flag_at(*restriction, "unloaded", true);
        use.allows_loaded = flag_at(*restriction, "loaded", true);
    }
    if (const std::optional<JsonValue> trajectory = given(entry, "trajectory")) {
        // A curve need not begin and end on the nodes, but the vehicle does.
        const std::vector<Point> curve = sample(use.trajectory.emplace(read_trajectory(*trajectory)));
        const auto is_on = [](Point a, Point b) { return distance(a, b) < 1e-6 ? 1 : 0; };
        use.course.insert(use.course.begin() + 1, curve.begin() + is_on(curve.front(), from),
                          curve.end() - is_on(curve.back(), to));
    }
    use.length = length_of(use.course);
    if (!std::isfinite(use.length)) {
        entry.member("trajectory").fail("the weights or knots of this trajectory are too extreme");
    }
    return use;
}

class LifReader {
public:
    // An edge may end in a layout that comes later in the file, so all nodes are read first.
    Layout read(const JsonValue& root) && {
        if (!given(root, "layouts") && given(root, "origins")) {
            root.member("origins").fail_at_key("this is LIF 2; export the layout as LIF 1.0");
        }
        const std::vector<JsonValue> layouts = root.member("layouts").items();
        for (const JsonValue& layout : layouts) {
            std::ranges::for_each(layout.member("nodes").items(), [this](const auto& node) { add_node(node); });
        }
        if (layout_.nodes.empty()) {
            root.member("layouts").fail("the file has no node");
        }
        if (layout_.vehicle_types.empty()) {
            root.member("layouts").fail("no node is for any type of vehicle");
        }
        name_places();
        for (const JsonValue& layout : layouts) {
            std::ranges::for_each(items_at(layout, "edges"), [this](const auto& edge) { add_edge(edge); });
        }
        for (const JsonValue& layout : layouts) {
            std::ranges::for_each(items_at(layout, "stations"), [this](const auto& station) { add_station(station); });
        }
        for (const auto& [key, unheeded] : unheeded_) {
            layout_.notices.push_back(fmt::format("{}: Leeway does not heed '{}', which the file has {}",
                                                  unheeded.first_position, key, counted(unheeded.count, "time")));
        }
        return std::move(layout_);
    }

private:
    struct Unheeded {
        std::string first_position;
        std::size_t count = 0;
    };

    // Section 8.1.1 of the standard asks for a warning. A value that restricts nothing needs none.
    void note_unheeded(const JsonValue& use) {
        const auto note = [this](const JsonValue& value) {
            Unheeded& unheeded = unheeded_[std::string(value.key())];
            if (unheeded.count++ == 0) {
                unheeded.first_position = value.position();
            }
        };
        for (const std::string_view key : {"rotationAtStartNodeAllowed", "rotationAtEndNodeAllowed"}) {
            const std::optional<JsonValue> value = given(use, key);
            if (value && (value->type() == JsonType::boolean ? !value->as_bool() : value->as_string() != "BOTH")) {
                note(*value);
            }
        }
        if (!flag_at(use, "reentryAllowed", true)) {
            note(use.member("reentryAllowed"));
        }
        const std::optional<JsonValue> restriction = given(use, "loadRestriction");
        if (restriction && !items_at(*restriction, "loadSetNames").empty()) {
            note(restriction->member("loadSetNames"));
        }
    }

    static void require_new(bool is_new, const JsonValue& id, std::string_view kind) {
        if (!is_new) {
            id.fail(fmt::format("the {} {} stands twice", kind, quoted_id(id.as_string())));
        }
    }

    NodeId node_named(const JsonValue& id) const {
        const auto found = layout_.by_id.find(id.as_string());
        if (found == layout_.by_id.end()) {
            id.fail(fmt::format("the file has no node {}", quoted_id(id.as_string())));
        }
        return found->second;
    }

    void add_node(const JsonValue& entry) {
        Node node{.id = read_id(entry.member("nodeId")),
                  .map = text_at(entry, "mapId"),
                  .position = read_point(entry.member("nodePosition")),
                  .source = entry.position()};
        for (const JsonValue& use : entry.member("vehicleTypeNodeProperties").items()) {
            const JsonValue type = use.member("vehicleTypeId");
            require_new(node.uses.emplace(read_id(type), NodeUse{quantity_at(use, "theta"), read_actions(use)}).second,
                        type, "vehicle type");
            layout_.vehicle_types.emplace(type.as_string());
        }
        require_new(layout_.by_id.emplace(node.id, layout_.nodes.size()).second, entry.member("nodeId"), "node");
        layout_.nodes.add(std::move(node));
    }

    // Ids that give the same name are numbered in their own order, so the file's order does not matter.
    void name_places() {
        std::map<std::string, int> repeats;
        std::vector<NodeId> unnamed;
        const auto take = [this](NodeId node, const std::string& place) {
            return layout_.by_place.emplace(layout_.nodes[node].place = place, node).second;
        };
        for (const auto& [id, node] : layout_.by_id) {
            if (!take(node, pddl_name(id))) {
                unnamed.push_back(node);
            }
        }
        for (const NodeId node : unnamed) {
            const std::string name = layout_.nodes[node].place;
            while (!take(node, fmt::format("{}-{}", name, 1 + ++repeats[name]))) {
            }
        }
    }

    void add_edge(const JsonValue& entry) {
        Edge edge{read_id(entry.member("edgeId")), node_named(entry.member("startNodeId")),
                  node_named(entry.member("endNodeId"))};
        require_new(edge_ids_.insert(edge.id).second, entry.member("edgeId"), "edge");
        Node& from = layout_.nodes[edge.from];
        const Node& to = layout_.nodes[edge.to];
        for (const JsonValue& use : entry.member("vehicleTypeEdgeProperties").items()) {
            const JsonValue type = use.member("vehicleTypeId");
            if (!layout_.vehicle_types.contains(type.as_string())) {
                type.fail(fmt::format("no node is for the vehicle type {}", quoted_id(type.as_string())));
            }
            note_unheeded(use);
            EdgeUse read = read_edge_use(use, from.position, to.position);
            if (from.uses.contains(type.as_string()) && to.uses.contains(type.as_string())) {
                require_new(edge.uses.emplace(type.as_string(), std::move(read)).second, type, "vehicle type");
            }
        }
        from.leaving.push_back(layout_.edges.add(std::move(edge)));
    }

    void add_station(const JsonValue& entry) {
        Station station{.id = read_id(entry.member("stationId")),
                        .name = text_at(entry, "stationName"),
                        .height = quantity_at(entry, "stationHeight"),
                        .source = entry.position()};
        require_new(station_ids_.insert(station.id).second, entry.member("stationId"), "station");
        for (const JsonValue& node : entry.member("interactionNodeIds").items()) {
            station.nodes.push_back(node_named(node));
        }
        if (station.nodes.empty()) {
            entry.member("interactionNodeIds").fail("a station needs at least one node");
        }
        if (const std::optional<JsonValue> position = given(entry, "stationPosition")) {
            station.position = read_point(*position);
        }
        layout_.stations.push_back(std::move(station));
    }

    Layout layout_;
    std::map<std::string, Unheeded> unheeded_;
    std::set<std::string> edge_ids_;
    std::set<std::string> station_ids_;
};

}  // namespace

Layout read_lif(const SourceText& file) {
    const JsonDocument document(file);
    return LifReader().read(document.root());
}

std::string read_vehicle_type(const Layout& layout, const JsonValue& vehicle) {
    const std::optional<JsonValue> type = given(vehicle, "type");
    if (type ? layout.vehicle_types.contains(type->as_string()) : layout.vehicle_types.size() == 1) {
        return text_at(vehicle, "type", *layout.vehicle_types.begin());
    }
    const std::string types = printable(listed(std::vector(layout.vehicle_types.begin(), layout.vehicle_types.end())));
    if (type) {
        type->fail("the layout has no such type of vehicle; it has " + types);
    }
    vehicle.fail_at_key("this vehicle needs a 'type'; the layout has " + types);
}

}  // namespace leeway::layout
