#include "leeway/dispatcher/json/message_writer.h"

#include <fmt/core.h>

#include <cmath>
#include <functional>

#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

template <class Value, class Write>
JsonList list_of(std::span<const Value> values, const Write& write) {
    JsonList list;
    for (const Value& value : values) {
        list.json(std::invoke(write, value));
    }
    return list;
}

}  // namespace

std::string json_number(double value) {
    if (!std::isfinite(value)) {
        return "null";
    }
    return fmt::format("{}", std::abs(value) < 1e9 ? std::round(value * 1e6) / 1e6 : value);
}

JsonList& JsonList::json(std::string_view value) {
    list_.pop_back();
    list_.append(list_.size() > 1 ? "," : "").append(value).push_back(']');
    return *this;
}

JsonList& JsonList::text(std::string_view value) {
    return json(json_quoted(value));
}

MessageWriter& MessageWriter::text(std::string_view key, std::string_view value) {
    append_json_quoted(json(key, "").fields_, value);
    return *this;
}

MessageWriter& MessageWriter::number(std::string_view key, double value) {
    return json(key, fmt::format("{}", value));
}

MessageWriter& MessageWriter::time(std::string_view key, std::optional<stn::Time> value) {
    return json(key, value ? value->text() : "null");
}

MessageWriter& MessageWriter::texts(std::string_view key, std::span<const std::string> values) {
    return json(key, list_of(values, json_quoted).line());
}

MessageWriter& MessageWriter::integers(std::string_view key, std::span<const std::int64_t> values) {
    return json(key, list_of(values, [](std::int64_t value) { return std::to_string(value); }).line());
}

MessageWriter& MessageWriter::objects(std::string_view key, std::span<const MessageWriter> values) {
    return json(key, list_of(values, &MessageWriter::line).line());
}

MessageWriter& MessageWriter::json(std::string_view key, std::string_view value) {
    constexpr std::size_t usual_length = 200;
    if (fields_.empty()) {
        fields_.reserve(usual_length);
    }
    fields_.append(fields_.empty() ? "\"" : ",\"").append(key).append("\":").append(value);
    return *this;
}

std::string MessageWriter::line() const {
    std::string whole;
    whole.reserve(fields_.size() + 2);
    whole.append(1, '{').append(fields_).push_back('}');
    return whole;
}

}  // namespace leeway::dispatcher
