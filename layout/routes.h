#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "leeway/layout/layout.h"

namespace leeway::layout {

// A vehicle whose load is unknown takes only the edges that it may use either way.
enum class Load : std::uint8_t { unloaded, loaded, unknown };

struct Traveller {
    std::string_view vehicle_type;
    Load load = Load::unknown;
};

// Returns null if the vehicle may not use the edge.
const EdgeUse* find_use(const Edge& edge, Traveller vehicle);
// Returns the shortest allowed edge from one node to the other; invalid if there is none.
EdgeId find_edge(const Layout& layout, Traveller vehicle, NodeId from, NodeId to);
// Returns the edge between neighbours, and otherwise the shortest allowed route. Returns nothing if there is none.
std::optional<std::vector<EdgeId>> find_route(const Layout& layout, Traveller vehicle, NodeId from, NodeId to);

}  // namespace leeway::layout
