#pragma once

#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>

#include "leeway/dispatcher/controller/bridges/vda_state.h"

namespace leeway::bridges::vda {

// The nodes of a layout on which vehicles stand, by their own reports. The plan keeps vehicles apart only while each is
// where the run believes. So this guards against one that was left elsewhere, was moved by hand, or has lost its order.
class Occupancy {
public:
    // The settings must outlive this object. Without a layout, no node is ever occupied.
    explicit Occupancy(const Settings& settings) : settings_(&settings) {}

    // `is_followed` says that the vehicle is doing one of the run's actions, whose nodes the run has reserved.
    void update(const std::string& agent, const State& state, bool is_followed);
    // Returns a message for the operator if another vehicle occupies one of the nodes.
    std::optional<std::string> find_obstruction(const std::string& agent, std::span<const Node> nodes) const;

private:
    struct Occupant {
        std::optional<Point> position;  // `under` is worked out for this, on `map`.
        std::string map;
        std::set<std::string> under;
        std::set<std::string> nodes;
    };

    std::set<std::string> nodes_under(Point position, const std::string& map) const;

    const Settings* settings_;
    std::map<std::string, Occupant> occupants_;
};

}  // namespace leeway::bridges::vda
