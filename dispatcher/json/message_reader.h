#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "leeway/stn/time.h"
#include "leeway/support/json_tokens.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {

// An error in a peer's line. The message is short and valid UTF-8, whatever the line was.
class BadLine : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

// Returns whether the line has only white space, after an optional byte-order mark.
bool is_blank(std::string_view line);

// The fields of a line that holds one JSON object. Everything here throws BadLine.
class MessageReader {
public:
    static constexpr std::size_t max_depth = 32;

    explicit MessageReader(std::string_view line);

    // Returns whether the field is present. A null field counts as absent.
    bool has(std::string_view key) const;
    std::vector<std::string_view> keys() const;

    const std::string& text(std::string_view key) const;
    // Returns a string in lower case, or a number as it is written. Returns nullopt for anything else.
    std::optional<std::string> word(std::string_view key) const;
    std::int64_t integer(std::string_view key) const;
    double number(std::string_view key) const;
    stn::Time time(std::string_view key) const;
    bool flag(std::string_view key) const;
    std::vector<std::string> texts(std::string_view key) const;
    std::vector<std::int64_t> integers(std::string_view key) const;

    // Readers for fields that may be absent.
    bool is_set(std::string_view key) const { return has(key) && flag(key); }
    std::string text_or_empty(std::string_view key) const { return has(key) ? text(key) : ""; }
    template <class Result>
    std::optional<std::decay_t<Result>> if_present(std::string_view key,
                                                   Result (MessageReader::*getter)(std::string_view) const) const {
        return has(key) ? std::optional((this->*getter)(key)) : std::nullopt;
    }

private:
    class Builder;

    struct Value {
        JsonToken kind = JsonToken::null;
        std::string text;  // A number is kept as it is written.
    };

    // A top-level field. No message needs values nested deeper than the items of a list.
    struct Field {
        Value value;
        std::vector<Value> items;
    };

    const Field& field(std::string_view key, JsonToken kind, std::string_view expected) const;

    std::map<std::string, Field, std::less<>> fields_;
};

}  // namespace leeway::dispatcher
