#pragma once

#include <optional>
#include <vector>

#include "leeway/dispatcher/controller/bridges/vda_settings.h"
#include "leeway/dispatcher/controller/bridges/vda_state.h"

// The nodes of an order, and where a vehicle is along them.
namespace leeway::bridges::vda {

// The order's nodes, from where the vehicle stands. `was_stopped_short` says that its last order did not reach its
// last node. Throws InputError if the configuration lacks something, or the vehicle cannot begin the route.
std::vector<Node> plan_route(const Settings& settings, const Dialect& dialect, const OrderSettings& order,
                             const Blanks& blanks, const State& state, bool was_stopped_short);

// Whether the vehicle's position shows that it is not within the node's deviation.
bool is_off_node(const Node& node, const State& state);

// The share of the way that is still ahead. Nothing if positions do not tell.
std::optional<double> share_ahead(const std::vector<Node>& nodes, const State& state);

// "; it is at x 1.00, y 2.00", or "" if the vehicle does not say.
std::string describe_position(const State& state);

}  // namespace leeway::bridges::vda
