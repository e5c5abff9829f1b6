#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "leeway/dispatcher/controller/bridges/vda_settings.h"
#include "leeway/dispatcher/controller/bridges/vda_state.h"
#include "leeway/dispatcher/json/message_writer.h"

// VDA 5050 orders, and their updates.
namespace leeway::bridges::vda {

// The data that is encoded in an order's id. It is all that a bridge needs to track the order after a restart, so the
// bridge needs no storage of its own.
struct OrderName {
    std::string issuer;
    dispatcher::WireId id = 0;
    std::int64_t last_sequence = 0;
    std::int64_t action_count = 0;
    std::int64_t until_battery = 0;
    bool is_journey = false;  // The order has several moves, of which `id` was the first. The three numbers are 0.

    std::string text() const;
    std::string action_prefix() const { return text() + '.'; }
    // Returns the sequence id of the node or edge that a journey's action belongs to; nothing for any other action.
    std::optional<std::int64_t> sequence_of(const std::string& action_id) const;
    // Parses an order's id. Returns nothing if the order is not Leeway's.
    static std::optional<OrderName> read(const std::string& text);
};

struct OrderText {
    OrderName name;
    std::vector<Node> nodes;
    std::int64_t update_id = 0;
    std::int64_t first_sequence = 0;
    dispatcher::JsonList nodes_json;
    dispatcher::JsonList edges_json;
};

// Returns the actions that the layout requires of a vehicle that drives to the node. Picking, dropping and charging
// are left to the plan.
std::vector<layout::Action> list_passing_actions(const Node& node);

// Returns the optional fields that an order has for the edge, with their values as JSON.
std::vector<std::pair<std::string, std::string>> list_properties(const layout::EdgeUse& use, const Dialect& dialect);

// Fills in the JSON of a journey's order or update.
OrderText write_order(const Dialect& dialect, OrderText order);

// Returns the order for one action. Throws InputError if the configuration lacks something that the action needs, or
// the vehicle cannot begin it.
OrderText compose_order(const Settings& settings, const VehicleSettings& own, const Blanks& blanks,
                        const std::string& issuer, const State& state);

}  // namespace leeway::bridges::vda
