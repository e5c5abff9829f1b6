#include "leeway/dispatcher/controller/bridges/vda_settings.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>

#include "leeway/dispatcher/controller/bridges/fields.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/dispatcher/wire/protocol_constants.h"
#include "leeway/layout/fleet.h"
#include "leeway/layout/lif_reader.h"
#include "leeway/support/secrets.h"
#include "leeway/support/text.h"

namespace leeway::bridges::vda {
namespace {

// The maximum length of any string in MQTT.
constexpr std::size_t max_client_id_bytes = 65535;

Broker read_broker(const JsonValue& section, const std::string& file) {
    Broker broker{.client_id = text_at(section, "client_id"),
                  .username = text_at(section, "username"),
                  .authority = beside(file, text_at(section, "tls_ca")),
                  .certificate = beside(file, text_at(section, "tls_cert")),
                  .key = beside(file, text_at(section, "tls_key"))};
    const JsonValue address = section.member("broker");
    broker.address = address_in(address, address.as_string());
    if (broker.address.is_unix()) {
        address.fail("expected HOST:PORT, as in 127.0.0.1:1883");
    }
    if (printable(broker.client_id) != broker.client_id || broker.client_id.size() > max_client_id_bytes) {
        section.member("client_id").fail("expected at most 65535 bytes, with no control characters");
    }
    if (const std::optional<JsonValue> password = given(section, "password_file")) {
        if (broker.username.empty()) {
            password->fail_at_key("a password needs a 'username'");
        }
        broker.password = read_secret(beside(file, std::string(password->as_string())));
    }
    if (broker.certificate.empty() != broker.key.empty()) {
        section.fail_at_key("'tls_cert' and 'tls_key' go together");
    }
    broker.uses_tls = flag_at(section, "tls") || !broker.authority.empty() || !broker.certificate.empty();
    return broker;
}

std::optional<layout::Layout> read_layout(const JsonValue& section, const std::string& file) {
    const std::optional<JsonValue> path = given(section, "layout");
    if (path && given(section, "ways")) {
        section.member("ways").fail_at_key("with a 'layout', routes are searched in that");
    }
    return path ? std::optional(layout::read_lif(SourceText::read(beside(file, std::string(path->as_string())))))
                : std::nullopt;
}

std::string read_type(const JsonValue& vehicle, const std::optional<layout::Layout>& layout) {
    const std::optional<JsonValue> type = given(vehicle, "type");
    if (!layout) {
        if (type) {
            type->fail_at_key("a vehicle's type needs a 'layout'");
        }
        return "";
    }
    return layout::read_vehicle_type(*layout, vehicle);
}

// A base is followed by the nodes that the vehicle reports, so these must be true. Its updates are sent again freely.
std::size_t read_base(const JsonValue& section, const JsonValue& vehicle, const Dialect& dialect, bool has_layout) {
    constexpr std::size_t default_base = 2;
    const bool is_able =
        !dialect.ignores_position && !dialect.needs_poses && !dialect.reruns_orders && !dialect.stops_on_error;
    const std::optional<JsonValue> base = given(vehicle, "base") ? given(vehicle, "base") : given(section, "base");
    if (!base) {
        return has_layout && is_able ? default_base : 0;
    }
    if (base->as_integer() < 0 || base->as_integer() > dispatcher::max_queued_steps) {
        base->fail(fmt::format("expected a number of moves, from 0 to {}", dispatcher::max_queued_steps));
    }
    if (base->as_integer() > 0 && !is_able) {
        base->fail(fmt::format("the dialect of '{}' takes only one order for each action; give it \"base\": 0",
                               printable(vehicle.key())));
    }
    return static_cast<std::size_t>(base->as_integer());
}

std::vector<VehicleSettings> read_vehicles(const JsonValue& section, const std::optional<layout::Layout>& layout) {
    std::vector<VehicleSettings> vehicles;
    std::set<std::string> taken;
    for (const JsonValue& entry : members_at(section, "vehicles")) {
        entry.allow_only_keys({"manufacturer", "serial", "battery", "battery_scale", "dialect", "version", "prefix",
                               "quirks", "type", "base"});
        VehicleSettings& vehicle = vehicles.emplace_back(VehicleSettings{
            lower_case(entry.key()), layout::read_topic_level(entry.member("manufacturer")),
            layout::read_topic_level(entry.member("serial")), text_at(entry, "battery"),
            positive_at(entry, "battery_scale", 1), read_dialect(section, entry), read_type(entry, layout)});
        vehicle.base = read_base(section, entry, vehicle.dialect, layout.has_value());
        if (!taken.insert(vehicle.agent).second || !taken.insert(vehicle.topic("")).second) {
            entry.fail_at_key("this agent, or its vehicle, stands twice");
        }
    }
    return vehicles;
}

// Each node is a place by its own name. `places` can give it another.
void read_layout_places(const JsonValue& section, Settings& settings) {
    const layout::Layout& layout = settings.layout.value();
    settings.layout_places = {layout.by_place.begin(), layout.by_place.end()};
    for (const JsonValue& place : given(section, "places") ? members_at(section, "places") : std::vector<JsonValue>()) {
        if (const auto node = layout.by_id.find(text_at(place, "node", place.key())); node != layout.by_id.end()) {
            settings.layout_places[lower_case(place.key())] = node->second;
        } else if (given(place, "node") || !layout.by_place.contains(lower_case(place.key()))) {
            place.fail_at_key("the layout has no node for this place");
        }
    }
    for (const layout::Node& node : layout.nodes) {
        if (node.map.empty() && settings.map.empty()) {
            throw InputError(node.source + ": this node has no 'mapId', and the configuration has no 'map'");
        }
    }
}

void read_nodes(const JsonValue& section, Settings& settings) {
    for (const JsonValue& place : members_at(section, "places")) {
        Node node{text_at(place, "node", place.key()), std::nullopt, number_at(place, "theta"),
                  text_at(place, "map", settings.map), settings.deviation};
        if (std::abs(node.theta.value_or(0)) > 2 * std::numbers::pi + 0.01) {
            dispatcher::log_warning(place.member("theta").position() +
                                    ": this is more than a full turn; theta is in radians");
        }
        if (given(place, "x") || given(place, "y")) {
            node.position = {place.member("x").as_number(), place.member("y").as_number()};
            if (node.map.empty()) {
                place.fail_at_key("a position needs a 'map', here or for the whole section");
            }
        }
        settings.nodes[lower_case(place.key())] = std::move(node);
    }
    for (const JsonValue& way : items_at(section, "ways")) {
        std::vector<std::string> places;
        for (const JsonValue& place : way.items()) {
            if (!settings.nodes.contains(places.emplace_back(lower_case(place.as_string())))) {
                place.fail("this is not among the 'places'");
            }
        }
        if (places.size() < 2) {
            way.fail("expected a way's places, from its first to its last");
        }
        settings.ways[{places.front(), places.back()}] = {places.begin() + 1, places.end() - 1};
    }
}

NodeAction read_node_action(const JsonValue& entry) {
    entry.allow_only_keys({"type", "blocking", "parameters"});
    NodeAction action{std::string(entry.member("type").as_string())};
    if (const std::optional<JsonValue> blocking = given(entry, "blocking")) {
        action.blocking = blocking->as_string();
        if (action.blocking != "HARD" && action.blocking != "SOFT" && action.blocking != "NONE" &&
            action.blocking != "SINGLE") {
            blocking->fail("expected HARD, SOFT or NONE; or SINGLE, for version 3.0");
        }
    }
    const std::optional<JsonValue> parameters = given(entry, "parameters");
    for (const JsonValue& parameter : parameters ? parameters->members() : std::vector<JsonValue>()) {
        action.parameters.emplace_back(parameter.key(), Template(parameter));
    }
    return action;
}

OrderSettings read_order(const JsonValue& entry) {
    entry.allow_only_keys({"route", "do", "until_battery", "loaded"});
    OrderSettings order;
    if (given(entry, "loaded")) {
        order.is_loaded = flag_at(entry, "loaded");
    }
    for (const JsonValue& place : items_at(entry, "route")) {
        place.as_string();  // Throws for any other type.
        order.route.emplace_back(place);
    }
    std::ranges::transform(items_at(entry, "do"), std::back_inserter(order.actions), read_node_action);
    if (const std::optional<JsonValue> level = given(entry, "until_battery")) {
        if (level->as_number() < 1 || level->as_number() > 100 ||
            std::ranges::count(order.actions, "startCharging", &NodeAction::type) == 0) {
            level->fail("expected a percentage from 1 to 100, for an order that does a startCharging");
        }
        order.until_battery = static_cast<int>(std::ceil(level->as_number()));
    }
    if (order.route.empty() && order.actions.empty()) {
        entry.fail_at_key("expected a 'route', something to 'do', or both");
    }
    return order;
}

}  // namespace

Settings read_settings(const JsonValue& section, const std::string& file) {
    section.allow_only_keys({"broker",   "client_id", "username", "password_file", "tls",    "tls_ca",    "tls_cert",
                             "tls_key",  "dialect",   "version",  "prefix",        "map",    "deviation", "silence",
                             "vehicles", "places",    "ways",     "actions",       "layout", "base"});
    Settings settings{.broker = read_broker(section, file),
                      .map = text_at(section, "map"),
                      .places = read_places(section),
                      .layout = read_layout(section, file)};
    settings.vehicles = read_vehicles(section, settings.layout);
    settings.deviation = positive_at(section, "deviation", settings.deviation);
    settings.silence_seconds = positive_at(section, "silence", settings.silence_seconds);
    settings.layout ? read_layout_places(section, settings) : read_nodes(section, settings);
    for (const JsonValue& entry : members_at(section, "actions")) {
        settings.orders[lower_case(entry.key())] = read_order(entry);
    }
    return settings;
}

}  // namespace leeway::bridges::vda
