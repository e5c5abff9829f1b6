#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/controller/bridges/vda_settings.h"
#include "leeway/dispatcher/controller/bridges/vda_state.h"
#include "leeway/dispatcher/json/message_writer.h"

// The VDA 5050 order for an action.
namespace leeway::bridges::vda {

// The data that is encoded in an order's id. It is all that a bridge needs to track the order after a restart, so the
// bridge needs no storage of its own.
struct OrderName {
    std::string issuer;
    dispatcher::WireId id = 0;
    std::int64_t last_sequence = 0;
    std::int64_t action_count = 0;
    std::int64_t until_battery = 0;

    std::string text() const;
    std::string action_prefix() const { return text() + '.'; }
    // Parses an order's id. Returns nothing if the order is not Leeway's.
    static std::optional<OrderName> read(const std::string& text);
};

struct OrderText {
    OrderName name;
    std::vector<Node> nodes;
    dispatcher::JsonList nodes_json;
    dispatcher::JsonList edges_json;
};

// Throws InputError if the configuration lacks something that the action needs, or the vehicle cannot begin it.
OrderText compose_order(const Settings& settings, const Dialect& dialect, const Blanks& blanks,
                        const std::string& issuer, const State& state);

}  // namespace leeway::bridges::vda
