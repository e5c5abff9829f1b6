#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "leeway/stn/time.h"
#include "leeway/support/id.h"

namespace leeway::dispatcher {

// Writes a number rounded to six decimals, or null if it is not finite.
std::string json_number(double value);

// Writes one JSON list, item by item.
class JsonList {
public:
    // Appends `value`, which must be JSON already.
    JsonList& json(std::string_view value);
    JsonList& text(std::string_view value);
    JsonList& number(double value) { return json(json_number(value)); }
    JsonList& time(std::optional<stn::Time> value) { return json(value ? value->text(0) : "null"); }
    template <class Tag>
    JsonList& id(Id<Tag> value) {
        return json(value.valid() ? std::to_string(value.index()) : "null");
    }

    const std::string& line() const { return list_; }

private:
    std::string list_ = "[]";
};

// Writes one JSON object on one line, field by field. All text is UTF-8.
class MessageWriter {
public:
    // Starts an object with no `type`, to be nested in a message.
    MessageWriter() = default;
    explicit MessageWriter(std::string_view type) { text("type", type); }

    MessageWriter& text(std::string_view key, std::string_view value);
    MessageWriter& integer(std::string_view key, std::int64_t value) { return json(key, std::to_string(value)); }
    MessageWriter& count(std::string_view key, std::size_t value) { return json(key, std::to_string(value)); }
    MessageWriter& number(std::string_view key, double value);
    // Writes a time as an exact decimal, or null.
    MessageWriter& time(std::string_view key, std::optional<stn::Time> value);
    MessageWriter& flag(std::string_view key, bool value) { return json(key, value ? "true" : "false"); }
    MessageWriter& texts(std::string_view key, std::span<const std::string> values);
    MessageWriter& integers(std::string_view key, std::span<const std::int64_t> values);
    MessageWriter& objects(std::string_view key, std::span<const MessageWriter> values);
    // Writes a `value` that is already JSON.
    MessageWriter& json(std::string_view key, std::string_view value);

    std::string line() const;

private:
    std::string fields_;
};

}  // namespace leeway::dispatcher
