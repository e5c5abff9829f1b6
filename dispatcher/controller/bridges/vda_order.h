#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/controller/bridges/vda_settings.h"
#include "leeway/dispatcher/controller/bridges/vda_state.h"
#include "leeway/dispatcher/json/message_writer.h"

// The order that an action becomes.
namespace leeway::bridges::vda {

// What an order's id says. It is all that a bridge needs to see an order through after a restart, so the vehicle is
// the bridge's memory.
struct OrderName {
    std::string issuer;
    dispatcher::WireId id = 0;
    std::int64_t last_sequence = 0;
    std::int64_t action_count = 0;
    std::int64_t until_battery = 0;

    std::string text() const;
    // The ids of the order's actions begin with this.
    std::string action_prefix() const { return text() + '.'; }
    // Nothing if it is somebody else's.
    static std::optional<OrderName> read(const std::string& text);
};

struct OrderText {
    OrderName name;
    std::vector<Node> nodes;
    std::string nodes_json;
    std::string edges_json;
};

// Throws InputError if the configuration lacks something that the action needs, or the vehicle cannot begin it.
OrderText compose_order(const Settings& settings, const Dialect& dialect, const Blanks& blanks,
                        const std::string& issuer, const State& state);

// Adds to a header.
void write_order(const OrderText& order, dispatcher::MessageWriter& message);

}  // namespace leeway::bridges::vda
