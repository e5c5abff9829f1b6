#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace leeway {

// `array` and `object` open a container, and `close` ends the innermost one.
enum class JsonToken : std::uint8_t { null, boolean, number, string, array, object, key, close };

// Receives JSON token by token, since a parsed tree would round decimals and accept a repeated key.
class JsonTokenReader {
public:
    virtual ~JsonTokenReader() = default;

    // A string or a key has its escapes resolved, a number has all its digits, and a bracket has no text.
    virtual void take_token(JsonToken token, std::string_view text) = 0;
    // Throws for a syntax error. `cause` does not quote the input, which may not be UTF-8.
    virtual void refuse_syntax(std::size_t bytes_read, std::string_view cause, bool is_number_too_large) = 0;
};

void scan_json(std::string_view text, JsonTokenReader& reader, bool allows_comments);

// Returns the offset after any white space and comments. Stops at a comment that is never closed.
std::size_t after_json_blanks(std::string_view text, std::size_t at);

}  // namespace leeway
