#include "leeway/dispatcher/controller/bridges/vda_factsheet.h"

#include <algorithm>
#include <cstdint>
#include <limits>

#include "leeway/support/json_fields.h"
#include "leeway/support/text.h"

namespace leeway::bridges::vda {
namespace {

// The standard's limits are of the type uint32, and any larger number is as good as that type's largest.
double read_limit(const std::optional<JsonValue>& object, std::string_view key) {
    constexpr double largest = std::numeric_limits<std::uint32_t>::max();
    return std::clamp(object ? number_at(*object, key).value_or(0) : 0, 0.0, largest);
}

OrderLimits read_order_limits(const JsonValue& limits, const Dialect& dialect) {
    const bool is_v3 = dialect.has_v3_format;
    const std::optional<JsonValue> lengths = given(limits, is_v3 ? "maximumArrayLengths" : "maxArrayLens");
    return {static_cast<std::size_t>(read_limit(lengths, "order.nodes")),
            static_cast<std::size_t>(read_limit(lengths, "order.edges")),
            read_limit(given(limits, "timing"), is_v3 ? "minimumOrderInterval" : "minOrderInterval")};
}

std::set<std::string> read_enumeration(const JsonValue& object, std::string_view key) {
    std::set<std::string> words;
    for (const JsonValue& item : items_at(object, key)) {
        std::string word(item.as_string());
        std::ranges::transform(word, word.begin(),
                               [](char c) { return c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c; });
        words.insert(std::move(word));
    }
    return words;
}

SupportedAction read_supported_action(const JsonValue& entry) {
    SupportedAction action{std::string(entry.member("actionType").as_string()), read_enumeration(entry, "actionScopes"),
                           read_enumeration(entry, "blockingTypes")};
    for (const JsonValue& parameter : items_at(entry, "actionParameters")) {
        action.parameters.insert(text_at(parameter, "key"));
        if (!flag_at(parameter, "isOptional", true)) {
            action.required_parameters.insert(text_at(parameter, "key"));
        }
    }
    return action;
}

// Makers write the path to a field in several ways, such as `order.edges.trajectory` and `edge.trajectory`.
std::string dotted_field(std::string_view name) {
    return '.' + lower_case(name) + '.';
}

bool is_field_of_state(const std::string& full_name) {
    return dotted_field(full_name).starts_with(".state.");
}

}  // namespace

bool Factsheet::takes_parameter(std::string_view type, const std::string& key) const {
    const auto action = std::ranges::find(actions, type, &SupportedAction::type);
    return action == actions.end() || action->parameters.contains(key);
}

// A field is also taken if only a part of it is listed, such as `trajectory.degree`.
bool Factsheet::takes_field(std::string_view name) const {
    return !optional_fields || std::ranges::any_of(*optional_fields, [&](const auto& field) {
        return !is_field_of_state(field.first) &&
               dotted_field(field.first).find(dotted_field(name)) != std::string::npos;
    });
}

bool Factsheet::requires_field(std::string_view name) const {
    return optional_fields && std::ranges::any_of(*optional_fields, [&](const auto& field) {
               return field.second && !is_field_of_state(field.first) &&
                      dotted_field(field.first).ends_with(dotted_field(name));
           });
}

Factsheet read_factsheet(const std::string& text, const Dialect& dialect) {
    Factsheet factsheet;
    if (dialect.has_wrong_factsheet) {
        return factsheet;
    }
    const SourceText source("its factsheet", text);
    const JsonDocument document(source);
    if (const std::optional<JsonValue> limits = given(document.root(), "protocolLimits")) {
        factsheet.limits = read_order_limits(*limits, dialect);
    }
    const std::optional<JsonValue> features = given(document.root(), "protocolFeatures");
    if (!features) {
        return factsheet;
    }
    std::ranges::transform(items_at(*features, dialect.has_v3_format ? "mobileRobotActions" : "agvActions"),
                           std::back_inserter(factsheet.actions), read_supported_action);
    // Two empty lists are a form that nobody has filled in.
    const std::optional<JsonValue> fields = given(*features, "optionalParameters");
    if (fields && !(fields->items().empty() && factsheet.actions.empty())) {
        std::map<std::string, bool>& by_name = factsheet.optional_fields.emplace();
        for (const JsonValue& field : fields->items()) {
            by_name[text_at(field, "parameter")] = text_at(field, "support") == "REQUIRED";
        }
    }
    return factsheet;
}

}  // namespace leeway::bridges::vda
