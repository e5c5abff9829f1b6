#include <algorithm>

#include "leeway/dispatcher/audit/rows.h"
#include "leeway/support/json_document.h"

namespace leeway::audit {
namespace {

std::string text_of(const JsonValue& value) {
    if (value.type() == JsonType::array) {
        std::string words;
        for (const JsonValue& item : value.items()) {
            words.append(item.as_string()).append(" ");
        }
        return words;
    }
    if (value.type() == JsonType::boolean) {
        return value.as_bool() ? "true" : "false";
    }
    std::string text(value.type() == JsonType::number ? value.as_decimal() : value.as_string());
    text.erase(text.find_last_not_of(' ') + 1);
    return text.erase(0, text.find_first_not_of(' '));
}

Row row_of(const JsonValue& object, std::uint32_t line) {
    Row row{line};
    std::array<std::size_t, std::tuple_size_v<decltype(row.cells)>> ranks{};
    for (const JsonValue& value : object.members()) {
        const Heading heading = read_heading(value.key());
        if (heading.column == Column::none || value.type() == JsonType::null) {
            continue;
        }
        std::size_t& rank = ranks.at(static_cast<std::size_t>(heading.column));
        if (row[heading.column].empty() || heading.rank < rank) {
            rank = heading.rank;
            row[heading.column] = text_of(value);
            row.unit(heading.column) = heading.unit;
        }
    }
    return row;
}

// Returns the offset of the first line that opens an object or a list of objects. The lines above it must have no
// quote, so that JSON in a CSV cell is not mistaken for a JSON log.
std::optional<std::size_t> find_json(std::string_view text) {
    constexpr std::string_view blanks = " \t\n";
    std::size_t at = text.find_first_not_of(blanks);
    for (std::uint32_t titles = 0; at != std::string_view::npos && titles < max_lines_above;) {
        const std::size_t opening = text[at] == '[' ? text.find_first_not_of(blanks, at + 1) : at;
        if (opening != std::string_view::npos && (text[opening] == '{' || (opening > at && text[opening] == '/'))) {
            const std::size_t key = text.find_first_not_of(blanks, opening + 1);
            return titles == 0 || (key != std::string_view::npos && text[key] == '"') ? std::optional(at)
                                                                                      : std::nullopt;
        }
        const std::string_view line = text.substr(at, text.find('\n', at) - at);
        if (!is_comment(line) && (line.find('"') != std::string_view::npos || has_stamped_step(line))) {
            break;
        }
        titles += is_comment(line) ? 0U : 1U;
        at = text.find_first_not_of(blanks, at + line.size());
    }
    return std::nullopt;
}

}  // namespace

std::optional<Table> read_json_rows(const SourceText& source) {
    const std::optional<std::size_t> start = find_json(source.text());
    if (!start) {
        return std::nullopt;
    }
    Table table;
    const std::string_view above = std::string_view(source.text()).substr(0, *start);
    const std::string_view text = std::string_view(source.text()).substr(*start);
    auto line = static_cast<std::uint32_t>(std::ranges::count(above, '\n')) + 1;
    if (text.starts_with('[')) {
        const SourceText list(source.name(), std::string(text), line);
        const JsonDocument document(list);
        std::size_t counted_to = 0;
        for (const JsonValue& item : document.root().items()) {
            const std::string_view passed = text.substr(counted_to, item.offset() - counted_to);
            counted_to = item.offset();
            line += static_cast<std::uint32_t>(std::ranges::count(passed, '\n'));
            table.rows.push_back(row_of(item, line));
        }
        return table;
    }
    for (std::size_t at = 0; at < text.size(); ++line) {
        const std::string_view part = text.substr(at, text.find('\n', at) - at);
        at += part.size() + 1;
        if (const std::size_t first = part.find_first_not_of(" \t\x1A");
            first != std::string_view::npos && !is_comment(part.substr(first))) {
            const SourceText one_line(source.name(), std::string(part), line);
            table.rows.push_back(row_of(JsonDocument(one_line).root(), line));
        }
    }
    return table;
}

}  // namespace leeway::audit
