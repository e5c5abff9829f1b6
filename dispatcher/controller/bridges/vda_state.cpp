#include "leeway/dispatcher/controller/bridges/vda_state.h"

#include <fmt/core.h>

#include <algorithm>
#include <initializer_list>

#include "leeway/dispatcher/controller/bridges/fields.h"
#include "leeway/support/text.h"

namespace leeway::bridges::vda {
namespace {

std::string fold_name(std::string_view name) {
    std::string folded = lower_case(name);
    std::erase(folded, '_');
    return folded;
}

bool is_named(std::string_view name, std::initializer_list<std::string_view> names) {
    const std::string folded = fold_name(name);
    return std::ranges::any_of(names, [&](std::string_view each) { return fold_name(each) == folded; });
}

std::string join_with_colon(const std::string& first, const std::string& second) {
    return first + (first.empty() || second.empty() ? "" : ": ") + second;
}

// The standard requires a string, but other types are accepted too, so that the error is not lost.
std::string read_reference_value(const JsonValue& reference) {
    const std::optional<JsonValue> value = given(reference, "referenceValue");
    if (!value || value->type() == JsonType::string) {
        return text_at(reference, "referenceValue");
    }
    if (value->type() == JsonType::boolean) {
        return value->as_bool() ? "true" : "false";
    }
    return std::string(value->type() == JsonType::number ? value->as_decimal() : value->source());
}

Error read_error(const JsonValue& entry) {
    Error error{text_at(entry, "errorType"), text_at(entry, "errorDescription"),
                is_named(text_at(entry, "errorLevel"), {"FATAL"})};
    for (const JsonValue& reference : items_at(entry, "errorReferences")) {
        error.references[text_at(reference, "referenceKey")] = read_reference_value(reference);
    }
    return error;
}

ActionState read_action_state(const JsonValue& entry) {
    using Status = ActionState::Status;
    static const std::map<std::string, Status> statuses{
        {"waiting", Status::waiting}, {"finished", Status::finished}, {"failed", Status::failed}};
    const auto status = statuses.find(lower_case(text_at(entry, "actionStatus")));
    return {text_at(entry, "actionId"), text_at(entry, "actionType"),
            status != statuses.end() ? status->second : Status::running, text_at(entry, "resultDescription")};
}

NodeState read_node_state(const JsonValue& entry) {
    return {text_at(entry, "nodeId"), given(entry, "sequenceId") ? entry.member("sequenceId").as_integer() : 0,
            flag_at(entry, "released", true)};
}

// Any value but NONE counts as a stop, even a value that the standard does not have.
std::string read_emergency_stop(const JsonValue& safety) {
    const std::optional<JsonValue> value = given(safety, "eStop");
    if (value && value->type() == JsonType::boolean) {
        return value->as_bool() ? "ACTIVE" : "";
    }
    const std::string word = text_at(safety, "eStop");
    return is_named(word, {"NONE"}) ? "" : word;
}

}  // namespace

std::string Error::text() const {
    return join_with_colon(type, description);
}

std::string Error::reference(const std::string& key) const {
    const auto found = std::ranges::find_if(references, [&](const auto& each) { return is_named(each.first, {key}); });
    return found != references.end() ? found->second : "";
}

std::string Error::details() const {
    std::string words;
    for (const auto& [key, value] : references) {
        if (!is_named(key, {"topic", "headerId", "orderId", "orderUpdateId"})) {
            words += fmt::format("{}{} {}", words.empty() ? " (" : ", ", key, value);
        }
    }
    return words.empty() ? words : words + ')';
}

// The types are the standard's three (section 6.6.4), and two that clients add.
bool Error::is_rejection() const {
    return is_named(type, {"validationError", "orderError", "orderUpdateError", "noRouteError", "validationOrder"});
}

bool Error::is_order_conflict() const {
    return is_named(type, {"orderUpdateError"});
}

// The standard allows an order during an emergency stop or a field violation. But the vehicle would either reject the
// order, or set off as soon as the stop is lifted, however stale the order is by then.
std::vector<std::string> State::blockers() const {
    std::vector<std::string> reasons;
    if (!is_automatic()) {
        reasons.push_back(fmt::format("the vehicle is in {} mode", mode));
    }
    if (!emergency_stop.empty()) {
        reasons.push_back(fmt::format("the vehicle's emergency stop is active ({})", emergency_stop));
    }
    for (const Error& error : errors) {
        if (error.is_fatal) {
            reasons.push_back("the vehicle needs help: " + error.text());
        }
    }
    if (is_field_violated) {
        reasons.emplace_back("the vehicle's protective field is violated");
    }
    return reasons;
}

std::string State::explain_failure(const std::string& action_id, const std::string& result) const {
    const auto error =
        std::ranges::find_if(errors, [&](const Error& each) { return each.reference("actionId") == action_id; });
    const std::string words = error != errors.end() ? error->text() : "";
    return words.find(result) != std::string::npos ? words : join_with_colon(words, result);
}

std::string State::describe_failure(const ActionState& action) const {
    const std::string cause = explain_failure(action.id, action.result);
    return fmt::format("the vehicle's {} has failed{}", action.type.empty() ? "action" : action.type,
                       cause.empty() ? "" : " (" + cause + ")");
}

State read_state(const std::string& text, const Dialect& dialect, WallTime now) {
    const SourceText source("its state", text);
    const JsonDocument document(source);
    const JsonValue root = document.root();
    State state{.received_at = now,
                .order_id = std::string(root.member("orderId").as_string()),
                .last_node = text_at(root, "lastNodeId"),
                .last_sequence = root.member("lastNodeSequenceId").as_integer(),
                .update_id = given(root, "orderUpdateId") ? root.member("orderUpdateId").as_integer() : 0,
                .edges_left = root.member("edgeStates").items().size(),
                .is_driving = flag_at(root, "driving") && !dialect.has_stale_driving,
                .is_paused = given(root, "paused") ? std::optional(flag_at(root, "paused")) : std::nullopt,
                .mode = text_at(root, "operatingMode", "AUTOMATIC")};
    if (const std::optional<JsonValue> safety = given(root, "safetyState")) {
        state.emergency_stop = read_emergency_stop(*safety);
        state.is_field_violated = flag_at(*safety, "fieldViolation");
    }
    if (const std::optional<JsonValue> battery = given(root, "batteryState")) {
        // Clients that are built on ROS report zeros until they have a measurement.
        if (number_at(*battery, "batteryCharge") != 0.0 || number_at(*battery, "batteryVoltage") != 0.0) {
            state.battery = number_at(*battery, "batteryCharge");
        }
        state.is_charging = flag_at(*battery, "charging");
    }
    if (const auto position = given(root, "agvPosition"); position && flag_at(*position, "positionInitialized", true)) {
        state.position = {position->member("x").as_number(), position->member("y").as_number()};
        state.theta = number_at(*position, "theta");
        state.map = text_at(*position, "mapId");
    }
    if (const std::optional<JsonValue> loads = given(root, "loads")) {
        state.is_loaded = !loads->items().empty();
    }
    std::ranges::transform(root.member("nodeStates").items(), std::back_inserter(state.nodes_left), read_node_state);
    std::ranges::transform(root.member("actionStates").items(), std::back_inserter(state.actions), read_action_state);
    std::ranges::transform(items_at(root, "errors"), std::back_inserter(state.errors), read_error);
    return state;
}

std::string read_connection_state(const std::string& text) {
    const SourceText source("its connection", text);
    return std::string(JsonDocument(source).root().member("connectionState").as_string());
}

}  // namespace leeway::bridges::vda
