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

// The standard's range is from -pi to pi.
std::string angle_json(double angle) {
    return float_json(std::remainder(angle, 2 * std::numbers::pi));
}

// An action of an order. Its parameters' values are JSON.
struct OrderAction {
    std::string type;
    std::string blocking;
    std::vector<std::pair<std::string, std::string>> parameters;
};

OrderAction order_action(const layout::Action& action) {
    OrderAction result{action.type, action.blocking};
    for (const auto& [key, value] : action.parameters) {
        result.parameters.emplace_back(key, json_quoted(value));
    }
    return result;
}

std::vector<layout::Action> list_required(const std::vector<layout::Action>& actions) {
    std::vector<layout::Action> required = actions;
    std::erase_if(required, [](const layout::Action& action) {
        return !action.is_required || action.type == "pick" || action.type == "drop" || action.type == "startCharging";
    });
    return required;
}

// Each action takes what the configuration does not say from the layout's action of its type at the node.
std::vector<OrderAction> list_own_actions(const OrderSettings& order, const Node& node, const Dialect& dialect,
                                          const Blanks& blanks) {
    std::vector<OrderAction> actions;
    for (const NodeAction& action : order.actions) {
        const layout::Action* given = node.use != nullptr ? node.use->find_action(action.type) : nullptr;
        OrderAction& merged =
            actions.emplace_back(given != nullptr ? order_action(*given) : OrderAction{action.type, "HARD"});
        merged.blocking = action.blocking.value_or(merged.blocking);
        for (const auto& parameter : action.parameters) {
            const std::string json = parameter.second.json(blanks);
            const bool needs_quotes = dialect.needs_text_parameters && !json.starts_with('"');
            std::erase_if(merged.parameters, [&](const auto& each) { return each.first == parameter.first; });
            merged.parameters.emplace_back(parameter.first, needs_quotes ? json_quoted(json) : json);
        }
    }
    return actions;
}

std::string write_position(const Node& node, const Dialect& dialect) {
    MessageWriter position;
    position.json("x", float_json(node.position->x)).json("y", float_json(node.position->y)).text("mapId", node.map);
    const std::string radius = float_json(node.deviation);
    position.json(dialect.deviation_key,
                  dialect.has_v3_format
                      ? MessageWriter().json("a", radius).json("b", radius).json("theta", "0.0").line()
                      : radius);
    if (node.theta) {
        position.json("theta", angle_json(*node.theta));
    }
    return position.line();
}

// The standard's knots are from 0 to 1.
std::string write_trajectory(const layout::Trajectory& curve) {
    dispatcher::JsonList knots;
    for (const double knot : curve.knots) {
        knots.json(float_json((knot - curve.knots.front()) / (curve.knots.back() - curve.knots.front())));
    }
    std::vector<MessageWriter> points;
    for (const auto& [position, weight] : curve.control_points) {
        points.emplace_back().json("x", float_json(position.x)).json("y", float_json(position.y));
        points.back().json("weight", float_json(weight));
    }
    return MessageWriter()
        .count("degree", curve.degree)
        .json("knotVector", knots.line())
        .objects("controlPoints", points)
        .line();
}

// Writes the nodes and the edges. The vehicle is at the first node already, or has it in its base, so that gets no
// action of the layout.
class OrderWriter {
public:
    OrderWriter(const Dialect& dialect, OrderText& order)
        : dialect_(&dialect), order_(&order), sequence_(order.first_sequence) {}

    // `own` are the actions of the plan, for the last node.
    void write(const std::vector<OrderAction>& own) {
        const std::vector<Node>& nodes = order_->nodes;
        for (std::size_t at = 0; at < nodes.size(); ++at) {
            std::vector<OrderAction> actions;
            if (at > 0) {
                write_edge(nodes[at - 1], nodes[at]);
                std::ranges::transform(list_passing_actions(nodes[at]), std::back_inserter(actions), order_action);
            }
            if (at + 1 == nodes.size()) {
                actions.insert(actions.end(), own.begin(), own.end());
            }
            MessageWriter entry;
            entry.text("nodeId", nodes[at].id).integer("sequenceId", sequence_).flag("released", nodes[at].is_released);
            if (nodes[at].position) {
                entry.json("nodePosition", write_position(nodes[at], *dialect_));
            }
            order_->nodes_json.json(entry.objects("actions", write_actions(actions)).line());
            ++sequence_;
        }
    }

private:
    void write_edge(const Node& from, const Node& to) {
        MessageWriter edge;
        edge.text("edgeId", to.edge != nullptr ? to.edge->id : from.id + '-' + to.id);
        edge.integer("sequenceId", sequence_).flag("released", to.is_released);
        if (!dialect_->has_v3_format) {
            edge.text("startNodeId", from.id).text("endNodeId", to.id);
        }
        std::vector<OrderAction> actions;
        if (to.edge_use != nullptr) {
            for (const auto& [key, json] : list_properties(*to.edge_use, *dialect_)) {
                edge.json(key, json);
            }
            std::ranges::transform(list_required(to.edge_use->actions), std::back_inserter(actions), order_action);
        }
        order_->edges_json.json(edge.objects("actions", write_actions(actions)).line());
        ++sequence_;
    }

    std::vector<MessageWriter> write_actions(const std::vector<OrderAction>& actions) {
        std::vector<MessageWriter> written;
        for (const OrderAction& action : actions) {
            std::vector<MessageWriter> parameters;
            for (const auto& [key, value] : action.parameters) {
                parameters.emplace_back().text("key", key).json("value", value);
            }
            const std::string number = order_->name.is_journey ? fmt::format("{}.{}", sequence_, written.size())
                                                               : std::to_string(action_count_++);
            written.emplace_back()
                .text("actionId", order_->name.action_prefix() + number)
                .text("actionType", action.type);
            written.back().text("blockingType", action.blocking).objects("actionParameters", parameters);
        }
        return written;
    }

    const Dialect* dialect_;
    OrderText* order_;
    std::int64_t sequence_;
    std::size_t action_count_ = 0;
};

std::int64_t count_layout_actions(const std::vector<Node>& nodes) {
    std::int64_t count = 0;
    for (const Node& node : std::span(nodes).subspan(1)) {
        count += std::ssize(list_passing_actions(node));
        count += node.edge_use != nullptr ? std::ssize(list_required(node.edge_use->actions)) : 0;
    }
    return count;
}

}  // namespace

std::string OrderName::text() const {
    return is_journey ? fmt::format("leeway.{}.{}", issuer, id)
                      : fmt::format("leeway.{}.{}.{}.{}.{}", issuer, id, last_sequence, action_count, until_battery);
}

std::optional<std::int64_t> OrderName::sequence_of(const std::string& action_id) const {
    const std::string prefix = action_prefix();
    const std::string_view rest =
        action_id.starts_with(prefix) ? std::string_view(action_id).substr(prefix.size()) : "";
    return parse_as<std::int64_t>(rest.substr(0, rest.find('.')));
}

std::optional<OrderName> OrderName::read(const std::string& text) {
    std::string words = text;
    std::ranges::replace(words, '.', ' ');
    std::istringstream stream(words);
    OrderName name;
    stream >> words >> name.issuer >> name.id;
    name.is_journey = stream.eof();
    if (!name.is_journey) {
        stream >> name.last_sequence >> name.action_count >> name.until_battery;
    }
    return stream && name.text() == text ? std::optional(name) : std::nullopt;
}

std::vector<layout::Action> list_passing_actions(const Node& node) {
    return node.use != nullptr ? list_required(node.use->actions) : std::vector<layout::Action>();
}

std::vector<std::pair<std::string, std::string>> list_properties(const layout::EdgeUse& use, const Dialect& dialect) {
    const bool is_v3 = dialect.has_v3_format;
    std::vector<std::pair<std::string, std::string>> fields;
    const auto add = [&](const char* key, std::optional<double> value) {
        if (value) {
            fields.emplace_back(key, float_json(*value));
        }
    };
    add(is_v3 ? "maximumSpeed" : "maxSpeed", use.max_speed);
    add(is_v3 ? "maximumMobileRobotHeight" : "maxHeight", use.max_height);
    add(is_v3 ? "minimumLoadHandlingDeviceHeight" : "minHeight", use.min_height);
    // The text of 3.0 and its schema differ in this name, so such a vehicle gets both.
    add("maxRotationSpeed", use.max_rotation_speed);
    add("maximumRotationSpeed", is_v3 ? use.max_rotation_speed : std::nullopt);
    if (use.orientation) {
        fields.emplace_back("orientation", angle_json(*use.orientation));
        // The default is left out, since clients made from the schemas of 2.0.0 do not know this key.
        if (use.orientation_type == "GLOBAL") {
            fields.emplace_back("orientationType", json_quoted(use.orientation_type));
        }
    }
    if (use.is_rotation_allowed == false) {
        fields.emplace_back(is_v3 ? "reachOrientationBeforeEntering" : "rotationAllowed", is_v3 ? "true" : "false");
    }
    if (use.trajectory) {
        fields.emplace_back("trajectory", write_trajectory(*use.trajectory));
    }
    return fields;
}

OrderText write_order(const Dialect& dialect, OrderText order) {
    OrderWriter(dialect, order).write({});
    return order;
}

OrderText compose_order(const Settings& settings, const VehicleSettings& own, const Blanks& blanks,
                        const std::string& issuer, const State& state) {
    const auto found = settings.orders.find(blanks.assignment.action);
    if (found == settings.orders.end()) {
        throw InputError("the configuration has no order for it");
    }
    const OrderSettings& order = found->second;
    const std::optional<OrderName> last_order = OrderName::read(state.order_id);
    const bool was_stopped_short =
        last_order && (last_order->is_journey || state.last_sequence < last_order->last_sequence);
    OrderText text{.nodes = plan_route(settings, own, order, blanks, state, was_stopped_short)};
    text.name = {issuer, blanks.assignment.id, 2 * (std::ssize(text.nodes) - 1),
                 std::ssize(order.actions) + count_layout_actions(text.nodes), order.until_battery};
    OrderWriter(own.dialect, text).write(list_own_actions(order, text.nodes.back(), own.dialect, blanks));
    return text;
}

}  // namespace leeway::bridges::vda
