#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/support/json_document.h"

// Readers for members of a JSON object that may be missing or null. A member of the wrong type throws InputError.
namespace leeway {

inline std::optional<JsonValue> given(const JsonValue& object, std::string_view key) {
    const std::optional<JsonValue> value = object.optional_member(key);
    return value && value->type() != JsonType::null ? value : std::nullopt;
}

inline std::string text_at(const JsonValue& object, std::string_view key, std::string_view otherwise = "") {
    const std::optional<JsonValue> value = given(object, key);
    return std::string(value ? value->as_string() : otherwise);
}

inline std::optional<double> number_at(const JsonValue& object, std::string_view key) {
    const std::optional<JsonValue> value = given(object, key);
    return value ? std::optional(value->as_number()) : std::nullopt;
}

inline double positive_at(const JsonValue& object, std::string_view key, double otherwise) {
    if (number_at(object, key).value_or(1) <= 0) {
        object.member(key).fail("expected a number above 0");
    }
    return number_at(object, key).value_or(otherwise);
}

inline bool flag_at(const JsonValue& object, std::string_view key, bool otherwise = false) {
    const std::optional<JsonValue> value = given(object, key);
    return value ? value->as_bool() : otherwise;
}

inline std::vector<JsonValue> items_at(const JsonValue& object, std::string_view key) {
    const std::optional<JsonValue> value = given(object, key);
    return value ? value->items() : std::vector<JsonValue>();
}

// Returns the members of a required object. Throws InputError if that is missing or empty.
inline std::vector<JsonValue> members_at(const JsonValue& object, std::string_view key) {
    std::vector<JsonValue> members = object.member(key).members();
    if (members.empty()) {
        object.member(key).fail("expected at least one entry");
    }
    return members;
}

}  // namespace leeway
