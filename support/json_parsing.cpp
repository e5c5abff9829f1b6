// Scans JSON into tokens, and builds a JsonDocument from them or throws an InputError that points at the fault.

#include <fmt/core.h>

#include <algorithm>
#include <cstring>
#include <nlohmann/json.hpp>
#include <utility>

#include "leeway/support/json_document.h"
#include "leeway/support/json_tokens.h"
#include "leeway/support/text.h"

namespace leeway {
namespace {

// Returns the length of the number, without exponent, that begins the text; 0 if it is missing, malformed or too long.
std::size_t plain_number_length(std::string_view text) {
    constexpr std::size_t max_length = 40;
    const auto after_digits = [&](std::size_t at) {
        return static_cast<std::size_t>(std::ranges::find_if_not(text.substr(at), is_digit) - text.begin());
    };
    const std::size_t first = text.starts_with('-') ? 1 : 0;
    const std::size_t point = after_digits(first);
    const std::size_t end = text.substr(point).starts_with('.') ? after_digits(point + 1) : point;
    const bool is_valid = point > first && (text[first] != '0' || point == first + 1) && end != point + 1;
    return is_valid && end <= max_length ? end : 0;
}

// Returns the number of bytes before the first quote, backslash or control character. It tests eight at a time.
std::size_t verbatim_length(std::string_view text) {
    constexpr std::uint64_t ones = 0x0101'0101'0101'0101;
    const auto has_byte_below = [](std::uint64_t bytes, std::uint64_t limit) {
        return ((bytes - (ones * limit)) & ~bytes & (ones << 7U)) != 0;
    };
    std::size_t length = 0;
    for (std::uint64_t bytes = 0; length + sizeof bytes <= text.size(); length += sizeof bytes) {
        std::memcpy(&bytes, &text[length], sizeof bytes);
        if (has_byte_below(bytes, ' ') || has_byte_below(bytes ^ (ones * '"'), 1) ||
            has_byte_below(bytes ^ (ones * '\\'), 1)) {
            break;
        }
    }
    while (length < text.size() && text[length] != '"' && text[length] != '\\' &&
           static_cast<unsigned char>(text[length]) >= ' ') {
        ++length;
    }
    return length;
}

// Returns the offset after the string that begins at `at`. The string must be well formed.
std::size_t after_string(std::string_view text, std::size_t at) {
    for (++at; text[at] != '"'; ++at) {
        at += text[at] == '\\' ? 1U : 0U;
    }
    return at + 1;
}

// Turns nlohmann's SAX events into tokens.
struct SaxAdapter {
    bool null() const { return pass(JsonToken::null, "null"); }
    bool boolean(bool value) const { return pass(JsonToken::boolean, value ? "true" : "false"); }
    bool number_integer(std::int64_t value) const { return pass(JsonToken::number, std::to_string(value)); }
    bool number_unsigned(std::uint64_t value) const { return pass(JsonToken::number, std::to_string(value)); }
    bool number_float(double /*value*/, const std::string& text) const { return pass(JsonToken::number, text); }
    bool string(const std::string& value) const { return pass(JsonToken::string, value); }
    bool key(const std::string& value) const { return pass(JsonToken::key, value); }
    static bool binary(const nlohmann::json::binary_t& /*value*/) { return false; }  // Never in JSON text.
    bool start_array(std::size_t /*size*/) const { return pass(JsonToken::array); }
    bool start_object(std::size_t /*size*/) const { return pass(JsonToken::object); }
    bool end_array() const { return pass(JsonToken::close); }
    bool end_object() const { return pass(JsonToken::close); }

    bool parse_error(std::size_t bytes_read, const std::string& /*token*/,
                     const nlohmann::json::exception& error) const {
        std::string_view cause = error.what();
        cause = cause.substr(0, cause.find("; last read"));
        const std::size_t dash = cause.find(" - ");
        reader->refuse_syntax(bytes_read, dash == std::string_view::npos ? cause : cause.substr(dash + 3),
                              dynamic_cast<const nlohmann::json::out_of_range*>(&error) != nullptr);
        return false;
    }

    bool pass(JsonToken token, std::string_view text = "") const {
        reader->take_token(token, text);
        return true;
    }

    JsonTokenReader* reader;
};

}  // namespace

void scan_json(std::string_view text, JsonTokenReader& reader, bool allows_comments) {
    SaxAdapter adapter{&reader};
    nlohmann::json::sax_parse(text, &adapter, nlohmann::json::input_format_t::json, /*strict=*/true, allows_comments);
}

std::size_t after_json_blanks(std::string_view text, std::size_t at) {
    while (at < text.size()) {
        const std::string_view rest(&text[at], text.size() - at);
        if (rest[0] == ' ' || rest[0] == '\n' || rest[0] == '\t') {
            ++at;
        } else if (rest[0] != '/') {
            return at;
        } else if (rest.starts_with("//")) {
            at += std::min(rest.find('\n'), rest.size());
        } else if (rest.starts_with("/*") && rest.find("*/", 2) != std::string_view::npos) {
            at += rest.find("*/", 2) + 2;
        } else {
            break;
        }
    }
    return at;
}

// Tokens carry no positions, so a cursor follows them through the text.
class JsonDocument::Builder final : public JsonTokenReader {
public:
    explicit Builder(JsonDocument& document) : document_(document), text_(document.source_.text()) {}

    void take_token(JsonToken token, std::string_view text) override {
        move_to_token();
        if (token == JsonToken::string || token == JsonToken::key) {
            add_string(text, token == JsonToken::key);
        } else if (token == JsonToken::number) {
            add_number();
        } else if (token == JsonToken::array || token == JsonToken::object) {
            open(token == JsonToken::array ? JsonType::array : JsonType::object);
        } else if (token == JsonToken::close) {
            close();
        } else {
            add_scalar(token == JsonToken::null ? JsonType::null : JsonType::boolean, text);
        }
    }

    void refuse_syntax(std::size_t bytes_read, std::string_view /*cause*/, bool is_number_too_large) override {
        require_whole_last_number();
        cursor_ = after_json_blanks(text_, cursor_);
        const bool empty_container = !open_.empty() && open_.back() + 1 == document_.nodes_.size();
        if (after_key()) {
            take(':', "expected ':' after the key");
        } else if (open_.empty() && !document_.nodes_.empty()) {
            fail_syntax("expected the end of the file");
        } else if (!open_.empty() && !empty_container) {
            take(',', in_object() ? "expected ',' or '}'" : "expected ',' or ']'");
            if (next() == (in_object() ? '}' : ']')) {
                fail_syntax("a comma cannot follow the last entry");
            }
        }
        if (next() == '"') {
            fail_in_string(bytes_read - 1);
        }
        if (in_object() && !after_key()) {
            fail_syntax("expected a key in double quotes");
        }
        if (next() == '-' || is_digit(next())) {
            fail_syntax(is_number_too_large ? "this number is too large" : "this number is malformed");
        }
        fail_syntax("expected a value: a string in double quotes, a number, true, false, null, a list or an object");
    }

    // Parses a valid document that has no escapes or exponents, several times as fast as nlohmann does.
    // Returns false for any other document, which nlohmann must then parse or refuse.
    bool take_plain_document() { return take_plain_value() && after_json_blanks(text_, cursor_) == text_.size(); }

private:
    void skip_blanks() {
        while (next() == ' ' || next() == '\n') {
            ++cursor_;
        }
        if (next() == '\t' || next() == '/') {
            cursor_ = after_json_blanks(text_, cursor_);
        }
    }

    bool take_plain_value() {
        skip_blanks();
        const std::string_view rest = text_.substr(cursor_);
        if (next() == '"') {
            return take_plain_string(false);
        }
        if (next() == '[' || next() == '{') {
            return take_plain_container(next() == '{');
        }
        if (const std::size_t length = plain_number_length(rest); length > 0) {
            return add_scalar(JsonType::number, rest.substr(0, length));
        }
        const std::string_view word = next() == 't' ? "true" : "false";
        return rest.starts_with("null") ? add_scalar(JsonType::null, "null")
                                        : rest.starts_with(word) && add_scalar(JsonType::boolean, word);
    }

    bool take_plain_string(bool is_key) {
        skip_blanks();
        if (next() != '"') {
            return false;
        }
        const std::string_view rest = text_.substr(cursor_ + 1);
        const std::size_t length = verbatim_length(rest);
        if (length == rest.size() || rest[length] != '"') {
            return false;
        }
        add_verbatim_string(length, is_key);
        return true;
    }

    bool take_plain_container(bool is_object) {
        const auto is_at = [this](char wanted) {
            skip_blanks();
            return next() == wanted;
        };
        const auto pass = [&](char separator) { return is_at(separator) && ++cursor_ > 0; };
        open(is_object ? JsonType::object : JsonType::array);
        for (bool is_first = true; !is_at(is_object ? '}' : ']'); is_first = false) {
            if ((!is_first && !pass(',')) || (is_object && !(take_plain_string(true) && pass(':'))) ||
                !take_plain_value()) {
                return false;
            }
        }
        return close();
    }

    char next() const { return cursor_ < text_.size() ? text_[cursor_] : '\0'; }
    bool after_key() const { return !document_.nodes_.empty() && document_.nodes_.back().is_key; }
    bool in_object() const { return !open_.empty() && document_.nodes_[open_.back()].type == JsonType::object; }

    void move_to_token() {
        cursor_ = after_json_blanks(text_, cursor_);
        if (next() == ',' || next() == ':') {
            cursor_ = after_json_blanks(text_, cursor_ + 1);
        }
    }

    // Adds a node at the cursor, which must be at its token. Its text is that part of the source.
    void add_node(JsonType type, std::size_t text_start, std::size_t text_length, bool is_key = false) {
        const auto narrow = [](std::size_t size) { return static_cast<std::uint32_t>(size); };  // See max_file_bytes.
        document_.nodes_.push_back({type, is_key, false, narrow(cursor_), narrow(document_.nodes_.size() + 1),
                                    narrow(text_start), narrow(text_length)});
    }

    bool add_scalar(JsonType type, std::string_view text) {
        add_node(type, cursor_, text.size());
        cursor_ += text.size();
        return true;
    }

    void add_number() {
        const std::string_view rest = text_.substr(cursor_);
        add_scalar(JsonType::number, rest.substr(0, rest.find_first_not_of("0123456789.-+eE")));
    }

    void add_verbatim_string(std::size_t length, bool is_key) {
        add_node(JsonType::string, cursor_ + 1, length, is_key);
        cursor_ += length + 2;
    }

    void add_string(std::string_view value, bool is_key) {
        // An escape is longer than what it stands for.
        if (text_.substr(cursor_ + 1, value.size()).find('\\') == std::string_view::npos) {
            add_verbatim_string(value.size(), is_key);
            return;
        }
        add_node(JsonType::string, document_.unescaped_.size(), value.size(), is_key);
        document_.nodes_.back().is_unescaped = true;
        document_.unescaped_ += value;
        cursor_ = after_string(text_, cursor_);
    }

    void open(JsonType type) {
        add_node(type, cursor_, 0);
        if (open_.size() == max_depth) {
            document_.source_.fail(cursor_, fmt::format("nested more than {} deep", max_depth));
        }
        open_.push_back(document_.nodes_.size() - 1);
        ++cursor_;
    }

    bool close() {
        if (in_object()) {
            require_distinct_keys();
        }
        Node& node = document_.nodes_[open_.back()];
        open_.pop_back();
        ++cursor_;
        node.end = static_cast<std::uint32_t>(document_.nodes_.size());
        node.text_length = static_cast<std::uint32_t>(cursor_ - node.offset);
        return true;
    }

    void require_distinct_keys() {
        const std::vector<Node>& nodes = document_.nodes_;
        keys_.clear();
        for (std::size_t index = open_.back() + 1; index < nodes.size(); index = nodes[index + 1].end) {
            keys_.emplace_back(document_.text_of(index), nodes[index].offset);
        }
        constexpr std::size_t few = 8;  // Comparing each pair of so many is quicker than sorting them.
        const auto is_first = [&](const Key& key) {
            return &*std::ranges::find(keys_, key.first, &Key::first) == &key;
        };
        if (keys_.size() <= few && std::ranges::all_of(keys_, is_first)) {
            return;
        }
        std::ranges::sort(keys_);
        if (const auto first = std::ranges::adjacent_find(keys_, {}, &Key::first); first != keys_.end()) {
            document_.source_.fail(first[1].second, fmt::format("the key '{}' appears twice", first->first));
        }
    }

    // The library reads "01" or "1-2" as two numbers, and objects only to the second.
    void require_whole_last_number() const {
        const std::vector<Node>& nodes = document_.nodes_;
        if (!nodes.empty() && nodes.back().type == JsonType::number &&
            !nlohmann::json::accept(std::string(document_.text_of(nodes.size() - 1)))) {
            document_.source_.fail(nodes.back().offset, "this number is malformed");
        }
    }

    void take(char separator, std::string_view message) {
        if (next() != separator) {
            fail_syntax(message);
        }
        cursor_ = after_json_blanks(text_, cursor_ + 1);
    }

    [[noreturn]] void fail_syntax(std::string_view message) const {
        if (text_.substr(cursor_).starts_with("/*")) {
            document_.source_.fail(cursor_, "this comment is never closed");
        }
        if (text_.substr(cursor_).starts_with("```")) {
            document_.source_.fail(cursor_, "this line is a Markdown fence, and no JSON; remove it");
        }
        if (cursor_ == text_.size() && !open_.empty()) {
            document_.source_.fail(document_.nodes_[open_.back()].offset,
                                   fmt::format("the file ends before this '{}' is closed", in_object() ? '{' : '['));
        }
        document_.source_.fail(cursor_, message);
    }

    [[noreturn]] void fail_in_string(std::size_t fault) const {
        if (fault >= text_.size() || text_[fault] == '\n') {
            document_.source_.fail(cursor_, "this string has no closing quote");
        }
        if (static_cast<unsigned char>(text_[fault]) < ' ') {
            document_.source_.fail(fault, R"(a control character in a string must be escaped, as in \t)");
        }
        document_.source_.fail(text_.rfind('\\', fault), R"(this escape is not valid; a backslash is written \\)");
    }

    using Key = std::pair<std::string_view, std::size_t>;  // A key and its offset.

    JsonDocument& document_;
    std::string_view text_;
    std::size_t cursor_ = 0;
    std::vector<std::size_t> open_;  // The nodes of the lists and objects around the cursor.
    std::vector<Key> keys_;
};

JsonDocument::JsonDocument(const SourceText& source) : source_(source) {
    constexpr std::size_t usual_bytes_per_node = 8;
    nodes_.reserve(source.text().size() / usual_bytes_per_node);
    if (Builder(*this).take_plain_document()) {
        return;
    }
    nodes_.clear();
    Builder builder(*this);
    scan_json(source.text(), builder, /*allows_comments=*/true);
}

}  // namespace leeway
