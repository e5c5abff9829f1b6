#include "leeway/support/json_document.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "leeway/support/text.h"

namespace leeway {
namespace {

std::string_view described(JsonType type) {
    constexpr std::array<std::string_view, 6> names{"null",     "true or false", "a number",
                                                    "a string", "a list",        "an object"};
    return names.at(static_cast<std::size_t>(type));
}

std::string pointer_step(std::string_view key) {
    std::string step = "/";
    for (const char c : key) {
        if (c == '~' || c == '/') {
            step += c == '~' ? "~0" : "~1";
        } else {
            step += c;
        }
    }
    return step;
}

}  // namespace

JsonValue JsonDocument::root() const {
    return {*this, 0};
}

std::optional<JsonValue> JsonDocument::find(std::string_view pointer) const {
    JsonValue value = root();
    while (!pointer.empty()) {
        const std::string_view step = pointer.substr(0, pointer.find('/', 1));
        pointer.remove_prefix(step.size());
        const std::vector<JsonValue> children = value.children();
        const auto found = std::ranges::find(children, step, [&](const JsonValue& child) {
            return pointer_step(child.has_key() ? std::string(child.key()) : std::to_string(&child - children.data()));
        });
        if (found == children.end()) {
            return std::nullopt;
        }
        value = *found;
    }
    return value;
}

bool JsonValue::as_bool() const {
    require(JsonType::boolean);
    return document_->text_of(index_) == "true";
}

std::string_view JsonValue::as_string() const {
    require(JsonType::string);
    return document_->text_of(index_);
}

double JsonValue::as_number() const {
    const std::string_view text = as_decimal();
    double value = 0;  // Stays 0 on underflow. The parser has already refused a number that overflows.
    std::from_chars(text.data(), text.data() + text.size(), value);
    return value;
}

std::int64_t JsonValue::as_integer() const {
    const std::string_view text = as_decimal();
    std::int64_t value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc()) {
        fail("this number is too large");
    }
    // Many programs write 3 as 3.0.
    if (const std::string_view rest(end, text.data() + text.size());
        !rest.empty() && (rest.front() != '.' || rest.find_first_not_of('0', 1) != std::string_view::npos)) {
        fail_expecting("a whole number", text);
    }
    return value;
}

std::string_view JsonValue::as_decimal() const {
    require(JsonType::number);
    return document_->text_of(index_);
}

std::vector<JsonValue> JsonValue::items() const {
    require(JsonType::array);
    return children();
}

std::vector<JsonValue> JsonValue::members() const {
    require(JsonType::object);
    return children();
}

JsonValue JsonValue::member(std::string_view key) const {
    if (const std::optional<JsonValue> found = optional_member(key)) {
        return *found;
    }
    fail(fmt::format("this object needs the key '{}'", key));
}

std::optional<JsonValue> JsonValue::optional_member(std::string_view key) const {
    require(JsonType::object);
    for (std::size_t index = index_ + 1; index < node().end; index = document_->nodes_[index + 1].end) {
        if (document_->text_of(index) == key) {
            return JsonValue(*document_, index + 1);
        }
    }
    return std::nullopt;
}

std::string JsonValue::text_or_empty(std::string_view key) const {
    const std::optional<JsonValue> value = optional_member(key);
    return value ? std::string(value->as_string()) : "";
}

void JsonValue::allow_only_keys(std::initializer_list<std::string_view> known) const {
    for (const JsonValue& value : members()) {
        if (std::ranges::find(known, value.key()) == known.end()) {
            const std::string hint = suggestion(value.key(), known);
            value.fail_at_key(
                fmt::format("unknown key '{}'{}", value.key(),
                            hint.empty() ? fmt::format("; the keys here are {}", fmt::join(known, ", ")) : hint));
        }
    }
}

std::string_view JsonValue::key() const {
    return has_key() ? document_->text_of(index_ - 1) : "";
}

std::string_view JsonValue::source() const {
    require(type() == JsonType::array ? JsonType::array : JsonType::object);
    return std::string_view(document_->source_.text()).substr(node().offset, node().text_length);
}

void JsonValue::fail(std::string_view message) const {
    document_->source_.fail(node().offset, message);
}

void JsonValue::fail_at_key(std::string_view message) const {
    JsonValue(*document_, has_key() ? index_ - 1 : index_).fail(message);
}

bool JsonValue::has_key() const {
    return index_ > 0 && document_->nodes_[index_ - 1].is_key;
}

std::vector<JsonValue> JsonValue::children() const {
    constexpr std::size_t usual_count = 4;
    std::vector<JsonValue> children;
    children.reserve(usual_count);
    for (std::size_t index = index_ + 1; index < node().end; index = document_->nodes_[index].end) {
        if (!document_->nodes_[index].is_key) {
            children.push_back({*document_, index});
        }
    }
    return children;
}

void JsonValue::require(JsonType expected) const {
    if (type() != expected) {
        fail_expecting(described(expected),
                       type() == JsonType::boolean ? document_->text_of(index_) : described(type()));
    }
}

void JsonValue::fail_expecting(std::string_view expected, std::string_view found) const {
    fail(has_key() ? fmt::format("'{}' must be {}, not {}", key(), expected, found)
                   : fmt::format("expected {}, not {}", expected, found));
}

}  // namespace leeway
