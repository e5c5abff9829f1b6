#pragma once

#include <optional>
#include <vector>

#include "leeway/dispatcher/controller/bridges/vda_settings.h"
#include "leeway/dispatcher/controller/bridges/vda_state.h"

// The nodes of an order, and where a vehicle is along them.
namespace leeway::bridges::vda {

// Returns the nodes of an order's whole route. Throws InputError if there is none.
std::vector<Node> expand_route(const Settings& settings, const VehicleSettings& own, const OrderSettings& order,
                               const Blanks& blanks, const State& state);

// Cuts the route, since an order must begin at the vehicle. A vehicle that was stopped on this route continues from
// there, in one of the two ways of section 6.6.3.1. Anywhere else it is not where the plan expects, and nothing is cut.
void begin_at_vehicle(std::vector<Node>& nodes, const Dialect& dialect, const State& state, bool was_stopped_short);

// Returns the order's nodes, from the vehicle's position on. `was_stopped_short` says that the previous order did not
// reach its last node. Throws InputError if the configuration lacks something, or the vehicle cannot begin the route.
std::vector<Node> plan_route(const Settings& settings, const VehicleSettings& own, const OrderSettings& order,
                             const Blanks& blanks, const State& state, bool was_stopped_short);

// Returns whether the vehicle's position is known to be outside the node's allowed deviation.
bool is_off_node(const Node& node, const State& state);

// Returns the fraction of the route's length that is still ahead, or nothing if the positions do not tell.
std::optional<double> share_ahead(const std::vector<Node>& nodes, std::size_t nodes_left, const State& state);

// Returns "; it is at x 1.00, y 2.00", or "" if the vehicle reports no position.
std::string describe_position(const State& state);

}  // namespace leeway::bridges::vda
