#pragma once

#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "leeway/layout/geometry.h"
#include "leeway/support/id.h"

// A plant's tracks, as VDMA's Layout Interchange Format describes them. docs/layouts.md has the manual.
namespace leeway::layout {

using NodeId = Id<struct LayoutNodeTag>;
using EdgeId = Id<struct LayoutEdgeTag>;
template <class Use>
using ByVehicleType = std::map<std::string, Use, std::less<>>;

struct Action {
    std::string type;
    std::string blocking;
    bool is_required = false;
    std::vector<std::pair<std::string, std::string>> parameters;  // Each value is a text.
};

// How one type of vehicle uses a node.
struct NodeUse {
    std::optional<double> theta;
    std::vector<Action> actions;

    // Returns null if the node has no action of this type.
    const Action* find_action(std::string_view type) const;
};

struct Node {
    std::string id;
    std::string place;  // Its name in PDDL and in a configuration: see `pddl_name`. No other node has the same.
    std::string map;
    Point position;
    ByVehicleType<NodeUse> uses;
    std::vector<EdgeId> leaving;
    std::string source;  // Its position in the file, for messages.
};

// How one type of vehicle uses an edge.
struct EdgeUse {
    std::optional<double> orientation;
    std::string orientation_type;  // Empty if not given.
    std::optional<bool> is_rotation_allowed;
    std::optional<double> max_speed;
    std::optional<double> max_rotation_speed;
    std::optional<double> min_height;
    std::optional<double> max_height;
    bool allows_unloaded = true;
    bool allows_loaded = true;
    std::vector<Action> actions;
    std::optional<Trajectory> trajectory;
    std::vector<Point> course;  // A polyline from the start node to the end node.
    double length = 0;
};

// An edge leads one way.
struct Edge {
    std::string id;
    NodeId from;
    NodeId to;
    ByVehicleType<EdgeUse> uses;  // Only for types that may use both nodes.
};

struct Station {
    std::string id;
    std::string name;  // For people. It may be empty.
    std::vector<NodeId> nodes;
    std::optional<double> height;
    std::optional<Point> position;
    std::string source;
};

// All the layouts of one file, as one graph.
struct Layout {
    IdVector<NodeId, Node> nodes;
    IdVector<EdgeId, Edge> edges;
    std::vector<Station> stations;
    std::set<std::string, std::less<>> vehicle_types;
    std::map<std::string, NodeId, std::less<>> by_id;
    std::map<std::string, NodeId, std::less<>> by_place;
    std::vector<std::string> notices;  // Messages about what the file says and Leeway does not heed.
};

// Returns a PDDL name for any text: in lower case, with `_` for other signs, and with `prefix` unless it begins with a
// letter. Two texts can get the same name.
std::string pddl_name(std::string_view text, std::string_view prefix = "n");

// Returns an id from a file as a message shows it.
std::string quoted_id(std::string_view id);

}  // namespace leeway::layout
