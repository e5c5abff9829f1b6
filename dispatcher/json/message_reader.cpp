#include "leeway/dispatcher/json/message_reader.h"

#include <fmt/core.h>

#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

[[noreturn]] void refuse_field(std::string_view key, std::string_view expected) {
    throw BadLine(fmt::format("'{}' must be {}", key, expected));
}

}  // namespace

bool is_blank(std::string_view line) {
    constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";
    line.remove_prefix(line.starts_with(byte_order_mark) ? byte_order_mark.size() : 0);
    return line.find_first_not_of(" \t\r") == std::string_view::npos;
}

class MessageReader::Builder final : public JsonTokenReader {
public:
    explicit Builder(MessageReader& reader) : reader_(&reader) {}

    void take_token(JsonToken token, std::string_view text) override {
        if (token == JsonToken::close) {
            --depth_;
        } else if (token != JsonToken::key) {
            add_value(token, text);
        } else if (depth_ == 1) {
            const auto [entry, is_new] = reader_->fields_.try_emplace(std::string(text));
            if (!is_new) {
                throw BadLine(fmt::format("the field '{}' appears twice", excerpt(text, 60)));
            }
            field_ = &entry->second;
        }
    }

    void refuse_syntax(std::size_t bytes_read, std::string_view cause, bool is_number_too_large) override {
        throw BadLine(
            fmt::format("not JSON, at byte {}: {}", bytes_read, is_number_too_large ? "a number is too large" : cause));
    }

private:
    void add_value(JsonToken kind, std::string_view text) {
        if (depth_ == 0 && kind != JsonToken::object) {
            throw BadLine(R"(a message is a JSON object, such as {"type": "status"})");
        }
        if (depth_ == 1) {
            field_->value = {kind, std::string(text)};
        } else if (depth_ == 2 && field_->value.kind == JsonToken::array) {
            field_->items.push_back({kind, std::string(text)});
        }
        depth_ += kind == JsonToken::array || kind == JsonToken::object ? 1U : 0U;
        if (depth_ > max_depth) {
            throw BadLine(fmt::format("the message is nested more than {} deep", max_depth));
        }
    }

    MessageReader* reader_;
    Field* field_ = nullptr;
    std::size_t depth_ = 0;
};

MessageReader::MessageReader(std::string_view line) {
    // The scanner would take a zero byte for the end, and ignore what follows.
    if (line.find('\0') != std::string_view::npos) {
        throw BadLine("not JSON in UTF-8: the line has a zero byte");
    }
    Builder builder(*this);
    scan_json(line, builder, /*allows_comments=*/false);
}

std::vector<std::string_view> MessageReader::keys() const {
    std::vector<std::string_view> all;
    all.reserve(fields_.size());
    for (const auto& entry : fields_) {
        all.emplace_back(entry.first);
    }
    return all;
}

bool MessageReader::has(std::string_view key) const {
    const auto found = fields_.find(key);
    return found != fields_.end() && found->second.value.kind != JsonToken::null;
}

const MessageReader::Field& MessageReader::field(std::string_view key, JsonToken kind,
                                                 std::string_view expected) const {
    const auto found = fields_.find(key);
    if (found == fields_.end()) {
        throw BadLine(fmt::format("the field '{}' is missing", key));
    }
    if (found->second.value.kind != kind) {
        refuse_field(key, expected);
    }
    return found->second;
}

const std::string& MessageReader::text(std::string_view key) const {
    return field(key, JsonToken::string, "a string").value.text;
}

std::optional<std::string> MessageReader::word(std::string_view key) const {
    const auto found = fields_.find(key);
    const JsonToken kind = found == fields_.end() ? JsonToken::null : found->second.value.kind;
    return kind == JsonToken::string || kind == JsonToken::number ? std::optional(lower_case(found->second.value.text))
                                                                  : std::nullopt;
}

std::int64_t MessageReader::integer(std::string_view key) const {
    constexpr std::string_view expected = "an integer";
    const auto value = parse_as<std::int64_t>(field(key, JsonToken::number, expected).value.text);
    if (!value) {
        refuse_field(key, expected);
    }
    return *value;
}

double MessageReader::number(std::string_view key) const {
    // Only an underflow fails here; a number that is too large was refused during parsing.
    return parse_as<double>(field(key, JsonToken::number, "a number").value.text).value_or(0);
}

stn::Time MessageReader::time(std::string_view key) const {
    const std::optional<stn::Time> value = stn::Time::parse(field(key, JsonToken::number, "a number").value.text);
    if (!value || *value < stn::Time()) {
        refuse_field(key, fmt::format("from 0 to {}", stn::Time::max_units));
    }
    return *value;
}

bool MessageReader::flag(std::string_view key) const {
    return field(key, JsonToken::boolean, "true or false").value.text == "true";
}

std::vector<std::string> MessageReader::texts(std::string_view key) const {
    constexpr std::string_view expected = "a list of strings";
    std::vector<std::string> values;
    for (const Value& item : field(key, JsonToken::array, expected).items) {
        if (item.kind != JsonToken::string) {
            refuse_field(key, expected);
        }
        values.push_back(item.text);
    }
    return values;
}

std::vector<std::int64_t> MessageReader::integers(std::string_view key) const {
    constexpr std::string_view expected = "a list of integers";
    std::vector<std::int64_t> values;
    for (const Value& item : field(key, JsonToken::array, expected).items) {
        const auto value = parse_as<std::int64_t>(item.text);
        if (item.kind != JsonToken::number || !value) {
            refuse_field(key, expected);
        }
        values.push_back(*value);
    }
    return values;
}

}  // namespace leeway::dispatcher
