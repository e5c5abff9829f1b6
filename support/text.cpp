#include "leeway/support/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

namespace leeway {
namespace {

bool is_control(char c) {
    return static_cast<unsigned char>(c) < 0x20 || c == '\x7F';
}

// Characters that a SourceText replaces or drops, with their JSON escapes.
using Escape = std::pair<std::string_view, std::string_view>;
constexpr std::array<Escape, 3> invisible_characters{
    {{"\xC2\xA0", "\\u00a0"}, {"\xE2\x80\xAF", "\\u202f"}, {"\xEF\xBB\xBF", "\\ufeff"}}};

std::size_t edit_distance(std::string_view a, std::string_view b) {
    std::vector<std::size_t> row(b.size() + 1);
    std::iota(row.begin(), row.end(), std::size_t{0});
    for (const char letter : a) {
        std::size_t diagonal = row[0]++;
        for (std::size_t j = 1; j <= b.size(); ++j) {
            const std::size_t replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
            diagonal = row[j];
            row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
        }
    }
    return row.back();
}

}  // namespace

std::string lower_case(std::string_view text) {
    std::string result(text);
    std::ranges::transform(result, result.begin(),
                           [](char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c; });
    return result;
}

std::string printable(std::string_view text) {
    std::string result(text);
    std::ranges::replace_if(result, is_control, ' ');
    return result;
}

std::string_view trimmed(std::string_view text) {
    text.remove_prefix(std::min(text.find_first_not_of(" \t\r\n"), text.size()));
    return text.substr(0, text.find_last_not_of(" \t\r\n") + 1);
}

std::string excerpt(std::string_view text, std::size_t max_bytes) {
    if (text.size() <= max_bytes) {
        return printable(text);
    }
    while (max_bytes > 0 && continues_character(text[max_bytes])) {
        --max_bytes;
    }
    return printable(text.substr(0, max_bytes)) + "...";
}

std::string_view first_line(std::string_view text) {
    return text.substr(0, text.find('\n'));
}

std::string json_quoted(std::string_view text) {
    std::string result;
    append_json_quoted(result, text);
    return result;
}

void append_json_quoted(std::string& result, std::string_view text) {
    const auto is_plain = [](char c) { return c >= ' ' && c <= '~' && c != '"' && c != '\\'; };
    const std::string_view plain(text.begin(), std::ranges::find_if_not(text, is_plain));
    result.append(1, '"').append(plain);
    for (const char c : text.substr(plain.size())) {
        if (is_control(c)) {
            result += fmt::format("\\u{:04x}", static_cast<int>(c));
            continue;
        }
        if (c == '"' || c == '\\') {
            result += '\\';
        }
        result += c;
        for (const auto& [character, escape] : invisible_characters) {
            if (c == character.back() && result.ends_with(character)) {
                result.replace(result.size() - character.size(), character.size(), escape);
            }
        }
    }
    result += '"';
}

std::optional<double> parse_number(std::string_view word) {
    const std::optional<double> value = parse_as<double>(word.substr(word.starts_with('+') ? 1 : 0));
    return value && std::isfinite(*value) ? value : std::nullopt;
}

std::string counted(std::size_t count, std::string_view noun) {
    return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string listed(std::span<const std::string> items) {
    std::string list;
    for (std::size_t at = 0; at < items.size(); ++at) {
        const std::string_view separator = at + 1 == items.size() ? " and " : ", ";
        list.append(at == 0 ? "" : separator).append(items[at]);
    }
    return list;
}

bool is_misspelling(std::string_view word, std::string_view intended) {
    if (word == intended) {
        return false;
    }
    const std::string lower = lower_case(word);
    const auto [in_word, in_intended] = std::ranges::mismatch(lower, intended);
    const std::string_view a(in_word, lower.end());
    const std::string_view b(in_intended, intended.end());
    if (a.empty() || b.empty()) {
        return a.size() + b.size() <= 1;
    }
    const bool swapped = a.size() > 1 && b.size() > 1 && a[0] == b[1] && a[1] == b[0] && a.substr(2) == b.substr(2);
    return swapped || a.substr(1) == b || a == b.substr(1) || a.substr(1) == b.substr(1);
}

std::string suggestion(std::string_view word, std::span<const std::string_view> candidates) {
    constexpr std::size_t longest_word = 100;
    if (word.size() > longest_word) {
        return "";
    }
    std::size_t to_beat = std::min<std::size_t>((word.size() + 1) / 3, 3) + 1;
    std::string_view nearest;
    for (const std::string_view candidate : candidates) {
        if (candidate.size() < word.size() + to_beat) {
            const std::size_t distance = is_misspelling(word, candidate) ? 1 : edit_distance(word, candidate);
            if (distance < to_beat) {
                to_beat = distance;
                nearest = candidate;
            }
        }
    }
    return nearest.empty() ? "" : fmt::format("; did you mean '{}'?", nearest);
}

}  // namespace leeway
