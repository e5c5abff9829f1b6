#pragma once

#include <charconv>
#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace leeway {

inline bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

// Parses a number that fills all of `text`. Returns nullopt for anything else, or if the number is out of range.
template <class Number>
std::optional<Number> parse_as(std::string_view text) {
    Number value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    return error == std::errc() && end == text.data() + text.size() ? std::optional(value) : std::nullopt;
}

// Returns whether a byte of UTF-8 is inside a character, so that a text must not be cut before it.
inline bool continues_character(char byte) {
    return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80U;
}

// Converts ASCII letters to lower case. Every byte keeps its offset.
std::string lower_case(std::string_view text);

// Replaces control characters with spaces, so that a user's text fits on one line of a terminal.
std::string printable(std::string_view text);

// Returns the text without the white space at its ends.
std::string_view trimmed(std::string_view text);

// Makes a peer's UTF-8 text safe to quote: with no control characters, and cut between characters if it is too long.
std::string excerpt(std::string_view text, std::size_t max_bytes);

// Returns the first line, without its line end. For an error message, this drops the source excerpt and the caret.
std::string_view first_line(std::string_view text);

// Returns UTF-8 `text` as a JSON string. Also escapes the characters that a SourceText would replace or drop.
std::string json_quoted(std::string_view text);
void append_json_quoted(std::string& result, std::string_view text);

// Returns the value of a word that is a finite decimal number, or else nothing.
std::optional<double> parse_number(std::string_view word);

// Returns a count with its noun: "1 action", "2 actions".
std::string counted(std::size_t count, std::string_view noun);

// Joins items for a sentence: "a", "a and b", "a, b and c".
std::string listed(std::span<const std::string> items);

// Returns whether `word` differs from the lower-case `intended`, but only in case and by at most one typo: a letter
// added, dropped, changed, or swapped with the next.
bool is_misspelling(std::string_view word, std::string_view intended);

// Returns "; did you mean 'x'?" for the candidate nearest to `word`, or "" if none is near.
std::string suggestion(std::string_view word, std::span<const std::string_view> candidates);

}  // namespace leeway
