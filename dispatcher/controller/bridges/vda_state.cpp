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

// The fields of a state that version 3.0 has renamed.
struct StateKeys {
    const char* position;
    const char* is_localized;
    const char* battery;
    const char* charge;
    const char* result;
    const char* emergency_stop;
};

constexpr StateKeys v2_state_keys{"agvPosition",   "positionInitialized", "batteryState",
                                  "batteryCharge", "resultDescription",   "eStop"};
constexpr StateKeys v3_state_keys{"mobileRobotPosition", "localized",    "powerSupply",
                                  "stateOfCharge",       "actionResult", "activeEmergencyStop"};

Error read_error(const JsonValue& entry, const Dialect& dialect) {
    Error error{text_at(entry, "errorType"), text_at(entry, "errorDescription"),
                is_named(text_at(entry, "errorLevel"), {"FATAL"})};
    error.is_critical = dialect.has_v3_format && is_named(text_at(entry, "errorLevel"), {"CRITICAL"});
    for (const JsonValue& reference : items_at(entry, "errorReferences")) {
        error.references[text_at(reference, "referenceKey")] = read_reference_value(reference);
    }
    return error;
}

ActionState read_action_state(const JsonValue& entry, const StateKeys& keys) {
    using Status = ActionState::Status;
    static const std::map<std::string, Status> statuses{{"waiting", Status::waiting},
                                                        {"retriable", Status::retriable},
                                                        {"finished", Status::finished},
                                                        {"failed", Status::failed}};
    const auto status = statuses.find(lower_case(text_at(entry, "actionStatus")));
    return {text_at(entry, "actionId"), text_at(entry, "actionType"),
            status != statuses.end() ? status->second : Status::running, text_at(entry, keys.result)};
}

NodeState read_node_state(const JsonValue& entry) {
    return {text_at(entry, "nodeId"), given(entry, "sequenceId") ? entry.member("sequenceId").as_integer() : 0,
            flag_at(entry, "released", true)};
}

// Any value but NONE counts as a stop, even a value that the standard does not have.
std::string read_emergency_stop(const JsonValue& safety, const StateKeys& keys) {
    const std::optional<JsonValue> value = given(safety, keys.emergency_stop);
    if (value && value->type() == JsonType::boolean) {
        return value->as_bool() ? "ACTIVE" : "";
    }
    const std::string word = text_at(safety, keys.emergency_stop);
    return is_named(word, {"NONE"}) ? "" : word;
}

void read_order_progress(const JsonValue& root, const StateKeys& keys, State& state) {
    state.order_id = root.member("orderId").as_string();
    state.update_id = given(root, "orderUpdateId") ? root.member("orderUpdateId").as_integer() : 0;
    state.last_node = text_at(root, "lastNodeId");
    state.last_sequence = root.member("lastNodeSequenceId").as_integer();
    state.edges_left = root.member("edgeStates").items().size();
    std::ranges::transform(root.member("nodeStates").items(), std::back_inserter(state.nodes_left), read_node_state);
    for (const JsonValue& entry : root.member("actionStates").items()) {
        state.actions.push_back(read_action_state(entry, keys));
    }
}

void read_instant_action_states(const JsonValue& root, State& state) {
    for (const JsonValue& entry : items_at(root, "instantActionStates")) {
        ActionState& action = state.actions.emplace_back(read_action_state(entry, v3_state_keys));
        state.clearable_actions += action.is_over() ? 1U : 0U;
        if (action.status == ActionState::Status::retriable) {
            action.status = ActionState::Status::failed;  // The bridge repeats a command as a new action.
        }
    }
}

void read_measurements(const JsonValue& root, const StateKeys& keys, State& state) {
    if (const std::optional<JsonValue> battery = given(root, keys.battery)) {
        // Clients that are built on ROS report zeros until they have a measurement.
        if (number_at(*battery, keys.charge) != 0.0 || number_at(*battery, "batteryVoltage") != 0.0) {
            state.battery = number_at(*battery, keys.charge);
        }
        state.is_charging = flag_at(*battery, "charging");
    }
    if (const auto position = given(root, keys.position); position && flag_at(*position, keys.is_localized, true)) {
        state.position = {position->member("x").as_number(), position->member("y").as_number()};
        state.theta = number_at(*position, "theta");
        state.map = text_at(*position, "mapId");
    }
    if (const std::optional<JsonValue> loads = given(root, "loads")) {
        state.is_loaded = !loads->items().empty();
    }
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

// The types are the three of 2.1 (section 6.6.4), two that clients add, and those of 3.0 (sections 6.6.5.4 and 7.8).
bool Error::is_rejection() const {
    return is_named(type, {"validationError", "orderError", "orderUpdateError", "noRouteError", "validationOrder"}) ||
           is_named(type, {"VALIDATION_FAILURE", "UNSUPPORTED_PARAMETER", "INVALID_ORDER", "INVALID_ORDER_ACTION",
                           "OUTDATED_ORDER_UPDATE", "SAME_ORDER_UPDATE_ID", "ORDER_UPDATE_FOLLOWING_CANCEL",
                           "OTHER_ORDER_ACTIVE", "START_NODE_OUT_OF_RANGE", "NO_ROUTE_TO_TARGET",
                           "MOBILE_ROBOT_NOT_AVAILABLE", "UNKNOWN_MAP_ID", "INSUFFICIENT_MEMORY"});
}

bool Error::is_order_conflict() const {
    return is_named(type, {"orderUpdateError", "OTHER_ORDER_ACTIVE"});
}

bool State::mode_clears_orders() const {
    return mode == "MANUAL" || (has_v3_modes && (mode == "STARTUP" || mode == "SERVICE" || mode == "TEACH_IN"));
}

// The standard allows an order during an emergency stop or a field violation. But the vehicle would either reject the
// order, or set off as soon as the stop is lifted, however stale the order is by then.
std::vector<std::string> State::blockers() const {
    std::vector<std::string> reasons = refusals;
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
    const StateKeys& keys = dialect.has_v3_format ? v3_state_keys : v2_state_keys;
    State state{
        .received_at = now, .mode = text_at(root, "operatingMode", "AUTOMATIC"), .has_v3_modes = dialect.has_v3_format};
    if (const std::optional<JsonValue> safety = given(root, "safetyState")) {
        // To pass over the other version's name would hide an emergency stop.
        const StateKeys& other_keys = dialect.has_v3_format ? v2_state_keys : v3_state_keys;
        if (!given(*safety, keys.emergency_stop) && given(*safety, other_keys.emergency_stop)) {
            safety->fail("this is of another major version, so check the vehicle's dialect");
        }
        state.emergency_stop = read_emergency_stop(*safety, keys);
        state.is_field_violated = flag_at(*safety, "fieldViolation");
    }
    for (const JsonValue& entry : items_at(root, "errors")) {
        state.errors.push_back(read_error(entry, dialect));
    }
    if (dialect.has_v3_format && state.mode == "STARTUP") {
        state.order_id = text_at(root, "orderId");
        return state;  // The rest may be incomplete or invalid (3.0, section 6.6.6).
    }
    state.is_driving = flag_at(root, "driving") && !dialect.has_stale_driving;
    state.is_paused = given(root, "paused") ? std::optional(flag_at(root, "paused")) : std::nullopt;
    read_order_progress(root, keys, state);
    read_measurements(root, keys, state);
    if (dialect.has_v3_format) {
        read_instant_action_states(root, state);
        state.last_sequence = state.last_node.empty() ? 0 : state.last_sequence;  // It is then arbitrary (section 7.8).
    }
    return state;
}

std::optional<std::string> read_absence(const std::string& connection_text) {
    const SourceText source("its connection", connection_text);
    const std::string word(JsonDocument(source).root().member("connectionState").as_string());
    if (word == "ONLINE") {
        return std::nullopt;
    }
    if (word == "HIBERNATING") {
        return "the vehicle is hibernating";
    }
    return word == "OFFLINE" ? "the vehicle has gone offline" : "the vehicle's connection is broken";
}

}  // namespace leeway::bridges::vda
