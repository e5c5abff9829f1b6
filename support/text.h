#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>

namespace leeway {

// ASCII letters in lower case; every byte keeps its offset.
std::string lower_case(std::string_view text);

// For showing a user's text on one line of a terminal: control characters become spaces.
std::string printable(std::string_view text);

// Without its line end. Of an error's message, that leaves out the lines that only point into the text.
std::string_view first_line(std::string_view text);

// In double quotes, escaped as JSON demands and so that a SourceText leaves it unchanged. `text` is UTF-8.
std::string json_quoted(std::string_view text);
void append_json_quoted(std::string& result, std::string_view text);

// "1 action", "2 actions".
std::string counted(std::size_t count, std::string_view noun);

// "a", "a and b", "a, b and c".
std::string listed(std::span<const std::string> items);

// Whether `word` differs from `intended`, a word in lower case, but only in case and by at most one slip: a letter
// added, dropped, changed, or swapped with the next.
bool is_misspelling(std::string_view word, std::string_view intended);

// "; did you mean 'x'?" for the candidate nearest to `word`, or "" if none is near.
std::string suggestion(std::string_view word, std::span<const std::string_view> candidates);

}  // namespace leeway
