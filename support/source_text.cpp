#include "leeway/support/source_text.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "leeway/support/errors.h"
#include "leeway/support/files.h"
#include "leeway/support/text.h"

namespace leeway {
namespace {

constexpr std::string_view utf8_mark = "\xEF\xBB\xBF";
constexpr std::string_view no_break_space = "\xC2\xA0";
constexpr std::string_view narrow_no_break_space = "\xE2\x80\xAF";

char32_t byte_at(std::string_view bytes, std::size_t at) {
    return static_cast<unsigned char>(bytes[at]);
}

std::size_t character_count(std::string_view text) {
    return text.size() - static_cast<std::size_t>(std::ranges::count_if(text, continues_character));
}

void append_utf8(std::string& text, char32_t code) {
    if (code < 0x80) {
        text += static_cast<char>(code);
        return;
    }
    const unsigned trailing = 1U + (code >= 0x800 ? 1U : 0U) + (code >= 0x10000 ? 1U : 0U);
    text += static_cast<char>(((0xFF80U >> trailing) | (code >> (6 * trailing))) & 0xFFU);
    for (unsigned left = trailing; left-- > 0;) {
        text += static_cast<char>(0x80U | ((code >> (6 * left)) & 0x3FU));
    }
}

std::string from_utf16(std::string_view bytes, bool big_endian) {
    const auto unit = [&](std::size_t at) -> char32_t {
        return (byte_at(bytes, big_endian ? at : at + 1) << 8U) | byte_at(bytes, big_endian ? at + 1 : at);
    };
    std::string text;
    for (std::size_t at = 0; at + 1 < bytes.size(); at += 2) {
        char32_t code = unit(at);
        if ((code & 0xFC00U) == 0xD800U && at + 3 < bytes.size() && (unit(at + 2) & 0xFC00U) == 0xDC00U) {
            code = 0x10000U + ((code & 0x3FFU) << 10U) + (unit(at + 2) & 0x3FFU);
            at += 2;
        } else if ((code & 0xF800U) == 0xD800U) {
            code = 0xFFFD;
        }
        append_utf8(text, code);
    }
    return text;
}

// Returns the length of the well-formed UTF-8 character that begins `bytes`, or 0 (Unicode, table 3-7).
std::size_t utf8_length(std::string_view bytes) {
    const char32_t lead = byte_at(bytes, 0);
    if (lead < 0x80) {
        return 1;
    }
    const std::size_t length = 2U + (lead >= 0xE0 ? 1U : 0U) + (lead >= 0xF0 ? 1U : 0U);
    if (lead < 0xC2 || lead > 0xF4 || bytes.size() < length ||
        !std::ranges::all_of(bytes.substr(1, length - 1), continues_character)) {
        return 0;
    }
    const char32_t second = byte_at(bytes, 1);
    const bool overlong = (lead == 0xE0 && second < 0xA0) || (lead == 0xF0 && second < 0x90);
    const bool no_character = (lead == 0xED && second > 0x9F) || (lead == 0xF4 && second > 0x8F);
    return overlong || no_character ? 0 : length;
}

// Falls back to Latin-1 byte by byte, so that one Latin-1 comment in a UTF-8 file spoils nothing else.
std::string from_utf8_or_latin1(std::string_view bytes) {
    std::string text;
    while (!bytes.empty()) {
        const std::size_t length = utf8_length(bytes);
        if (length == 0) {
            append_utf8(text, byte_at(bytes, 0));
        } else {
            text += bytes.substr(0, length);
        }
        bytes.remove_prefix(std::max<std::size_t>(length, 1));
    }
    return text;
}

std::string to_utf8(std::string_view bytes) {
    // With no byte-order mark, a zero byte reveals UTF-16: the first character is ASCII in all of Leeway's formats.
    const bool little = bytes.starts_with("\xFF\xFE") || (bytes.size() > 1 && bytes[0] != 0 && bytes[1] == 0);
    const bool big = bytes.starts_with("\xFE\xFF") || (bytes.size() > 1 && bytes[0] == 0 && bytes[1] != 0);
    return little || big ? from_utf16(bytes, big) : from_utf8_or_latin1(bytes);
}

std::string with_plain_spacing(std::string_view rest) {
    std::string text;
    text.reserve(rest.size());
    const auto take = [&](std::string_view prefix) {
        const bool found = rest.starts_with(prefix);
        rest.remove_prefix(found ? prefix.size() : 0);
        return found;
    };
    while (!rest.empty()) {
        if (take("\r\r\n") || take("\r\n") || take("\r")) {
            text += '\n';
        } else if (take(no_break_space) || take(narrow_no_break_space)) {
            text += ' ';
        } else if (!take(utf8_mark) && !(rest.size() == 1 && take("\x1A"))) {  // DOS ends a file with Ctrl-Z.
            text += rest.front();
            rest.remove_prefix(1);
        }
    }
    return text;
}

// Returns whether the text is all printable ASCII, tabs and "\n". The loop has no branch, so that it is vectorized.
bool is_plain(std::string_view text) {
    unsigned char has_other = 0;
    for (const char c : text) {
        const bool is_printable = static_cast<unsigned char>(c - ' ') <= '~' - ' ';
        const bool is_tab_or_line_end = static_cast<unsigned char>(c - '\t') <= '\n' - '\t';
        has_other |= static_cast<unsigned char>(is_printable == is_tab_or_line_end);
    }
    return has_other == 0;
}

std::size_t line_start(std::string_view text, std::size_t offset) {
    return text.substr(0, offset).rfind('\n') + 1;  // Not found wraps to 0.
}

}  // namespace

SourceText::SourceText(std::string name, std::string bytes, std::size_t first_line)
    : name_(std::move(name)), text_(std::move(bytes)), first_line_(first_line) {
    if (is_plain(text_)) {
        return;
    }
    text_ = with_plain_spacing(to_utf8(text_));
    if (text_.find('\0') != std::string::npos) {
        throw InputError(fmt::format("{}: not a text file in UTF-8, UTF-16 or Latin-1", name_));
    }
}

SourceText SourceText::read(const std::string& path) {
    return {path, read_file(path)};
}

std::string SourceText::position(std::size_t offset) const {
    Bookmark start;
    return position(offset, start);
}

std::string SourceText::position(std::size_t offset, Bookmark& last) const {
    offset = std::min(offset, text_.size());
    last = offset < last.offset ? Bookmark() : last;
    const std::string_view between = std::string_view(text_).substr(last.offset, offset - last.offset);
    const auto lines = static_cast<std::size_t>(std::ranges::count(between, '\n'));
    const std::size_t columns = character_count(between.substr(line_start(between, between.size())));
    last = {offset, last.lines + lines, columns + (lines == 0 ? last.columns : 0)};
    return fmt::format("{}:{}:{}", name_, first_line_ + last.lines, last.columns + 1);
}

void SourceText::fail(std::size_t offset, std::string_view message) const {
    constexpr std::size_t context_bytes = 70;
    const std::string_view text = text_;
    offset = std::min(offset, text.size());
    std::size_t first = std::max(line_start(text, offset), offset - std::min(offset, context_bytes));
    std::size_t last = std::min({text.find('\n', offset), offset + context_bytes, text.size()});
    while (first < offset && (continues_character(text[first]) || text[first] == ' ' || text[first] == '\t')) {
        ++first;
    }
    while (last < text.size() && continues_character(text[last])) {
        ++last;
    }
    std::string report = fmt::format("{}: {}", position(offset), printable(message));
    if (first < last) {
        const std::string indent(character_count(text.substr(first, offset - first)), ' ');
        report += fmt::format("\n    {}\n    {}^", printable(text.substr(first, last - first)), indent);
    }
    throw InputError(report);
}

}  // namespace leeway
