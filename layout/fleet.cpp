#include "leeway/layout/fleet.h"

#include <fmt/core.h>

#include <map>
#include <utility>

#include "leeway/layout/lif_reader.h"
#include "leeway/support/json_fields.h"
#include "leeway/support/text.h"

namespace leeway::layout {
namespace {

NodeId read_parking(const Layout& layout, const JsonValue& id, const std::string& type) {
    const auto found = layout.by_id.find(id.as_string());
    if (found == layout.by_id.end()) {
        std::vector<std::string_view> ids;
        for (const Node& node : layout.nodes) {
            ids.push_back(node.id);
        }
        id.fail("the layout has no node " + quoted_id(id.as_string()) + printable(suggestion(id.as_string(), ids)));
    }
    if (!layout.nodes[found->second].uses.contains(type)) {
        id.fail("this node is not for the vehicle type " + quoted_id(type));
    }
    return found->second;
}

Vehicle read_vehicle(const Layout& layout, const JsonValue& entry) {
    entry.allow_only_keys(
        {"manufacturer", "serial", "type", "parking", "speed", "range", "dialect", "version", "prefix", "quirks"});
    Vehicle vehicle{
        .name = lower_case(entry.key()), .type = read_vehicle_type(layout, entry), .source = entry.position()};
    if (vehicle.name != pddl_name(vehicle.name)) {
        entry.fail_at_key("a vehicle's name begins with a letter, and has only letters, digits, - and _");
    }
    vehicle.parking = read_parking(layout, entry.member("parking"), vehicle.type);
    vehicle.metres_per_second = positive_at(entry, "speed", vehicle.metres_per_second);
    vehicle.range_metres = positive_at(entry, "range", vehicle.range_metres);
    for (const JsonValue& member : entry.members()) {
        const std::string_view key = member.key();
        if (key != "parking" && key != "speed" && key != "range" && member.type() != JsonType::null) {
            vehicle.settings.push_back(
                json_quoted(key) + ": " +
                (member.type() == JsonType::object ? std::string(member.source()) : json_quoted(member.as_string())));
        }
    }
    return vehicle;
}

}  // namespace

std::string read_topic_level(const JsonValue& value) {
    if (value.as_string().empty() || value.as_string().find_first_of("/+#") != std::string_view::npos) {
        value.fail("this goes into a topic, so it may not be empty, nor have any of /+#");
    }
    return std::string(value.as_string());
}

std::vector<Vehicle> read_fleet(const Layout& layout, const JsonValue& vehicles) {
    std::vector<Vehicle> fleet;
    std::map<NodeId, std::string> parked;
    std::map<std::string, std::string> topics;
    for (const JsonValue& entry : vehicles.members()) {
        const Vehicle& vehicle = fleet.emplace_back(read_vehicle(layout, entry));
        if (const auto [other, is_new] = parked.emplace(vehicle.parking, vehicle.name); !is_new) {
            entry.member("parking").fail(
                fmt::format("{} parks here already; each vehicle needs a node of its own", other->second));
        }
        const std::string topic =
            fmt::format("{}/{}/{}", text_at(entry, "prefix"), read_topic_level(entry.member("manufacturer")),
                        read_topic_level(entry.member("serial")));
        if (const auto [other, is_new] = topics.emplace(topic, vehicle.name); !is_new) {
            entry.member("serial").fail(other->second + " has the same manufacturer and serial");
        }
    }
    if (fleet.empty()) {
        vehicles.fail("expected at least one vehicle");
    }
    return fleet;
}

}  // namespace leeway::layout
