#pragma once

#include <optional>
#include <vector>

#include "leeway/dispatcher/controller/bridges/vda_settings.h"
#include "leeway/dispatcher/controller/bridges/vda_state.h"

// The nodes of an order, and where a vehicle is along them.
namespace leeway::bridges::vda {

// Returns the order's nodes, from the vehicle's position on. `was_stopped_short` says that the previous order did not
// reach its last node. Throws InputError if the configuration lacks something, or the vehicle cannot begin the route.
std::vector<Node> plan_route(const Settings& settings, const Dialect& dialect, const OrderSettings& order,
                             const Blanks& blanks, const State& state, bool was_stopped_short);

// Returns whether the vehicle's position is known to be outside the node's allowed deviation.
bool is_off_node(const Node& node, const State& state);

// Returns the fraction of the route's length that is still ahead, or nothing if the positions do not tell.
std::optional<double> share_ahead(const std::vector<Node>& nodes, const State& state);

// Returns "; it is at x 1.00, y 2.00", or "" if the vehicle reports no position.
std::string describe_position(const State& state);

}  // namespace leeway::bridges::vda
