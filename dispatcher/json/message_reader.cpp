#include "leeway/dispatcher/json/message_reader.h"

#include <fmt/core.h>

#include <charconv>
#include <nlohmann/json.hpp>
#include <optional>
#include <utility>

#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

template <class Number>
std::optional<Number> read_whole_text(const std::string& text) {
    Number value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    return error == std::errc() && end == text.data() + text.size() ? std::optional(value) : std::nullopt;
}

[[noreturn]] void refuse_field(std::string_view key, std::string_view expected) {
    throw BadLine(fmt::format("'{}' must be {}", key, expected));
}

// Returns nlohmann's description of the error, without its quotation of the input, which may not be UTF-8.
std::string_view cause_of(const nlohmann::json::exception& error) {
    if (dynamic_cast<const nlohmann::json::out_of_range*>(&error) != nullptr) {
        return "a number is too large";
    }
    std::string_view words = error.what();
    words = words.substr(0, words.find("; last read"));
    const std::size_t dash = words.find(" - ");
    return dash == std::string_view::npos ? words : words.substr(dash + 3);
}

}  // namespace

bool is_blank(std::string_view line) {
    constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";
    line.remove_prefix(line.starts_with(byte_order_mark) ? byte_order_mark.size() : 0);
    return line.find_first_not_of(" \t\r") == std::string_view::npos;
}

std::string excerpt(std::string_view text, std::size_t max_bytes) {
    if (text.size() <= max_bytes) {
        return printable(text);
    }
    while (max_bytes > 0 && (static_cast<unsigned char>(text[max_bytes]) & 0xC0U) == 0x80U) {
        --max_bytes;
    }
    return printable(text.substr(0, max_bytes)) + "...";
}

// Collects fields from nlohmann's SAX events, since its DOM would round decimals and accept a repeated key.
class MessageReader::Builder final : public nlohmann::json::json_sax_t {
public:
    explicit Builder(MessageReader& reader) : reader_(&reader) {}

    bool null() override { return add({Kind::null}); }
    bool boolean(bool value) override { return add({Kind::flag, value ? "true" : "false"}); }
    bool number_integer(std::int64_t value) override { return add({Kind::number, std::to_string(value)}); }
    bool number_unsigned(std::uint64_t value) override { return add({Kind::number, std::to_string(value)}); }
    bool number_float(double /*value*/, const std::string& text) override { return add({Kind::number, text}); }
    bool string(std::string& value) override { return add({Kind::text, std::move(value)}); }
    bool binary(nlohmann::json::binary_t& /*value*/) override { return false; }  // Never occurs in JSON text.
    bool start_array(std::size_t /*size*/) override { return open(Kind::list); }
    bool start_object(std::size_t /*size*/) override { return open(Kind::object); }
    bool end_array() override { return close(); }
    bool end_object() override { return close(); }

    bool key(std::string& name) override {
        if (depth_ == 1) {
            const auto [entry, is_new] = reader_->fields_.try_emplace(name);
            if (!is_new) {
                throw BadLine(fmt::format("the field '{}' appears twice", excerpt(name, 60)));
            }
            field_ = &entry->second;
        }
        return true;
    }

    bool parse_error(std::size_t bytes_read, const std::string& /*token*/,
                     const nlohmann::json::exception& error) override {
        throw BadLine(fmt::format("not JSON, at byte {}: {}", bytes_read, cause_of(error)));
    }

private:
    bool add(Value value) {
        if (depth_ == 0 && value.kind != Kind::object) {
            throw BadLine(R"(a message is a JSON object, such as {"type": "status"})");
        }
        if (depth_ == 1) {
            field_->value = std::move(value);
        } else if (depth_ == 2 && field_->value.kind == Kind::list) {
            field_->items.push_back(std::move(value));
        }
        return true;
    }

    bool open(Kind kind) {
        add({kind});
        if (++depth_ > max_depth) {
            throw BadLine(fmt::format("the message is nested more than {} deep", max_depth));
        }
        return true;
    }

    bool close() {
        --depth_;
        return true;
    }

    MessageReader* reader_;
    Field* field_ = nullptr;
    std::size_t depth_ = 0;
};

MessageReader::MessageReader(std::string_view line) {
    // nlohmann would take a zero byte for the end, and ignore what follows.
    if (line.find('\0') != std::string_view::npos) {
        throw BadLine("not JSON in UTF-8: the line has a zero byte");
    }
    Builder builder(*this);
    nlohmann::json::sax_parse(line, &builder);
}

bool MessageReader::has(std::string_view key) const {
    const auto found = fields_.find(key);
    return found != fields_.end() && found->second.value.kind != Kind::null;
}

const MessageReader::Field& MessageReader::field(std::string_view key, Kind kind, std::string_view expected) const {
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
    return field(key, Kind::text, "a string").value.text;
}

std::optional<std::string> MessageReader::word(std::string_view key) const {
    const auto found = fields_.find(key);
    const Kind kind = found == fields_.end() ? Kind::null : found->second.value.kind;
    return kind == Kind::text || kind == Kind::number ? std::optional(lower_case(found->second.value.text))
                                                      : std::nullopt;
}

std::int64_t MessageReader::integer(std::string_view key) const {
    constexpr std::string_view expected = "an integer";
    const auto value = read_whole_text<std::int64_t>(field(key, Kind::number, expected).value.text);
    if (!value) {
        refuse_field(key, expected);
    }
    return *value;
}

double MessageReader::number(std::string_view key) const {
    // Only an underflow fails here; a number that is too large was refused during parsing.
    return read_whole_text<double>(field(key, Kind::number, "a number").value.text).value_or(0);
}

stn::Time MessageReader::time(std::string_view key) const {
    const std::optional<stn::Time> value = stn::Time::parse(field(key, Kind::number, "a number").value.text);
    if (!value || *value < stn::Time()) {
        refuse_field(key, fmt::format("from 0 to {}", stn::Time::max_units));
    }
    return *value;
}

bool MessageReader::flag(std::string_view key) const {
    return field(key, Kind::flag, "true or false").value.text == "true";
}

std::vector<std::string> MessageReader::texts(std::string_view key) const {
    constexpr std::string_view expected = "a list of strings";
    std::vector<std::string> values;
    for (const Value& item : field(key, Kind::list, expected).items) {
        if (item.kind != Kind::text) {
            refuse_field(key, expected);
        }
        values.push_back(item.text);
    }
    return values;
}

std::vector<std::int64_t> MessageReader::integers(std::string_view key) const {
    constexpr std::string_view expected = "a list of integers";
    std::vector<std::int64_t> values;
    for (const Value& item : field(key, Kind::list, expected).items) {
        const auto value = read_whole_text<std::int64_t>(item.text);
        if (item.kind != Kind::number || !value) {
            refuse_field(key, expected);
        }
        values.push_back(*value);
    }
    return values;
}

}  // namespace leeway::dispatcher
