#include "leeway/dispatcher/controller/bridges/vda_order.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <sstream>

#include "leeway/dispatcher/controller/bridges/vda_route.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::bridges::vda {
namespace {

using dispatcher::MessageWriter;

// Writes a number with a decimal point or an exponent. A strictly typed client rejects an integer for a float.
std::string float_json(double value) {
    const std::string digits = fmt::format("{}", value);
    return digits.find_first_of(".e") == std::string::npos ? digits + ".0" : digits;
}

std::vector<MessageWriter> write_actions(const OrderSettings& order, const Dialect& dialect, const Blanks& blanks,
                                         const OrderName& name) {
    std::vector<MessageWriter> actions;
    for (const NodeAction& action : order.actions) {
        std::vector<MessageWriter> parameters;
        for (const auto& [key, value] : action.parameters) {
            const std::string json = value.json(blanks);
            const bool needs_quotes = dialect.needs_text_parameters && !json.starts_with('"');
            parameters.emplace_back().text("key", key).json("value", needs_quotes ? json_quoted(json) : json);
        }
        const std::string id = name.action_prefix() + std::to_string(actions.size());
        actions.emplace_back().text("actionId", id).text("actionType", action.type);
        actions.back().text("blockingType", action.blocking).objects("actionParameters", parameters);
    }
    return actions;
}

std::string write_position(const Node& node, const Dialect& dialect) {
    MessageWriter position;
    position.json("x", float_json(node.position->x)).json("y", float_json(node.position->y)).text("mapId", node.map);
    position.json(dialect.deviation_key, float_json(node.deviation));
    if (node.theta) {
        // The standard's range is from -pi to pi.
        position.json("theta", float_json(std::remainder(*node.theta, 2 * std::numbers::pi)));
    }
    return position.line();
}

}  // namespace

std::string OrderName::text() const {
    return fmt::format("leeway.{}.{}.{}.{}.{}", issuer, id, last_sequence, action_count, until_battery);
}

std::optional<OrderName> OrderName::read(const std::string& text) {
    std::string words = text;
    std::ranges::replace(words, '.', ' ');
    std::istringstream stream(words);
    OrderName name;
    stream >> words >> name.issuer >> name.id >> name.last_sequence >> name.action_count >> name.until_battery;
    return stream && name.text() == text ? std::optional(name) : std::nullopt;
}

OrderText compose_order(const Settings& settings, const Dialect& dialect, const Blanks& blanks,
                        const std::string& issuer, const State& state) {
    const auto found = settings.orders.find(blanks.assignment.action);
    if (found == settings.orders.end()) {
        throw InputError("the configuration has no order for it");
    }
    const OrderSettings& order = found->second;
    const std::optional<OrderName> last_order = OrderName::read(state.order_id);
    const bool was_stopped_short = last_order && state.last_sequence < last_order->last_sequence;
    OrderText text{.nodes = plan_route(settings, dialect, order, blanks, state, was_stopped_short)};
    text.name = {issuer, blanks.assignment.id, 2 * (std::ssize(text.nodes) - 1), std::ssize(order.actions),
                 order.until_battery};

    std::int64_t sequence = 0;
    for (const Node& node : text.nodes) {
        if (sequence > 0) {
            const std::string& from = std::prev(&node)->id;
            MessageWriter edge;
            edge.text("edgeId", from + '-' + node.id).integer("sequenceId", sequence++).flag("released", true);
            edge.text("startNodeId", from).text("endNodeId", node.id).objects("actions", {});
            text.edges_json.json(edge.line());
        }
        MessageWriter entry;
        entry.text("nodeId", node.id).integer("sequenceId", sequence++).flag("released", true);
        if (node.position) {
            entry.json("nodePosition", write_position(node, dialect));
        }
        entry.objects("actions", &node == &text.nodes.back() ? write_actions(order, dialect, blanks, text.name)
                                                             : std::vector<MessageWriter>());
        text.nodes_json.json(entry.line());
    }
    return text;
}

}  // namespace leeway::bridges::vda
