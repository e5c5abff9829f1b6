#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/bridges/vda_settings.h"
#include "leeway/dispatcher/json/message_writer.h"

// The messages of VDA 5050, versions 2.0 and 2.1.
namespace leeway::bridges::vda {

struct ActionState {
    std::string id;
    std::string type;
    std::string status;
    std::string result;

    bool is_over() const { return status == "FINISHED" || status == "FAILED"; }
};

struct Error {
    std::string text;  // Its type and description.
    bool is_fatal = false;
    std::map<std::string, std::string> references;

    auto operator<=>(const Error&) const = default;
};

struct State {
    std::string order_id;
    std::string last_node;
    std::int64_t last_sequence = 0;
    std::size_t nodes_left = 0;
    std::size_t edges_left = 0;
    bool is_driving = false;
    bool is_paused = false;
    std::string mode;
    std::optional<double> battery;
    bool is_charging = false;
    std::optional<Point> position;
    std::string map;
    std::vector<ActionState> actions;
    std::vector<Error> errors;
};

// Both throw InputError.
State read_state(const std::string& text);
std::string read_connection_state(const std::string& text);

// What an order's id says. It is all that a bridge needs to see an order through after a restart, so the vehicle is
// the bridge's memory.
struct OrderName {
    std::string issuer;
    dispatcher::WireId id = 0;
    std::int64_t last_sequence = 0;
    std::int64_t action_count = 0;
    std::int64_t until_battery = 0;

    std::string text() const;
    // Nothing if it is somebody else's.
    static std::optional<OrderName> read(const std::string& text);
};

struct OrderText {
    OrderName name;
    std::vector<Node> nodes;
    std::string nodes_json;
    std::string edges_json;
};

// Throws InputError if the configuration lacks something that the action needs.
OrderText compose_order(const Settings& settings, const Blanks& blanks, const std::string& issuer, const State& state);

// These add to a header.
void write_order(const OrderText& order, dispatcher::MessageWriter& message);
void write_instant_action(const Settings& settings, const std::string& type, const std::string& id,
                          dispatcher::MessageWriter& message);

// The share of the way that is still ahead. Nothing if positions do not tell.
std::optional<double> share_ahead(const std::vector<Node>& nodes, const State& state);

}  // namespace leeway::bridges::vda
