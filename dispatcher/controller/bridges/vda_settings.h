#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/controller/bridges/template.h"
#include "leeway/dispatcher/controller/bridges/uplink.h"
#include "leeway/dispatcher/controller/bridges/vda_dialect.h"
#include "leeway/layout/routes.h"

// The configuration's section `vda5050`; docs/vda5050.md describes it.
namespace leeway::bridges::vda {

using layout::Point;

struct Node {
    std::string id;
    std::optional<Point> position;
    std::optional<double> theta;
    std::string map;
    double deviation = 0;  // How far a vehicle may be from the node, in metres.
    // With a layout: how the vehicle uses the node, and the edge by which a route comes to it.
    const layout::NodeUse* use = nullptr;
    const layout::Edge* edge = nullptr;
    const layout::EdgeUse* edge_use = nullptr;
    bool is_released = true;
};

struct VehicleSettings {
    std::string agent;
    std::string manufacturer;
    std::string serial;
    std::string battery;  // The fluent for the battery level; empty if there is none.
    double battery_scale = 1;
    Dialect dialect;
    std::string type;      // Its type in the layout; empty if there is no layout.
    std::size_t base = 0;  // How many moves it is given behind the running one.

    std::string topic(const std::string& name) const {
        return dialect.prefix + '/' + manufacturer + '/' + serial + '/' + name;
    }
};

struct NodeAction {
    std::string type;
    std::optional<std::string> blocking;
    std::vector<std::pair<std::string, Template>> parameters;
};

struct OrderSettings {
    std::vector<Template> route;      // The places to visit. With none, the vehicle stays where it is.
    std::vector<NodeAction> actions;  // The actions at the last place.
    int until_battery = 0;            // The level to charge to, in percent; 0 if the order does not charge.
    std::optional<bool> is_loaded;    // Whether the vehicle carries a load meanwhile, if the action tells.
};

struct Settings {
    Broker broker;
    std::string map;
    double deviation = 0.5;  // Metres.
    double silence_seconds = 40;
    std::vector<VehicleSettings> vehicles;
    Places places;
    std::optional<layout::Layout> layout;
    std::map<std::string, layout::NodeId> layout_places;  // With a layout, this takes the place of `nodes`.
    std::map<std::string, Node> nodes;                    // By place.
    std::map<std::pair<std::string, std::string>, std::vector<std::string>> ways;  // The places between two places.
    std::map<std::string, OrderSettings> orders;                                   // By action.
};

// `file` is the configuration's path. Throws InputError.
Settings read_settings(const JsonValue& section, const std::string& file);

}  // namespace leeway::bridges::vda
