#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <span>

#include "leeway/dispatcher/audit/rows.h"
#include "leeway/dispatcher/audit/written_date.h"
#include "leeway/support/csv.h"
#include "leeway/support/text.h"

namespace leeway::audit {
namespace {

using Cells = CsvScanner::Cells;

struct Layout {
    char separator = 0;
    std::uint32_t first_line = 0;  // The line of the headings, or of the first row if there are none.
    Cells headings;
    std::map<Column, std::size_t> places;
};

std::map<Column, std::size_t> find_places(const Cells& headings) {
    std::map<Column, std::size_t> places;
    for (std::size_t at = 0; at < headings.size(); ++at) {
        const Heading heading = read_heading(headings[at]);
        if (heading.column != Column::none) {
            std::size_t& place = places.try_emplace(heading.column, at).first->second;
            place = heading.rank < read_heading(headings[place]).rank ? at : place;
        }
    }
    return places;
}

bool looks_like_time(const std::string& cell) {
    return !cell.empty() &&
           (cell.find_first_not_of("0123456789.,:+-/ TZ") == std::string::npos || read_written_date(cell));
}

std::optional<Layout> find_layout(const SourceText& source, bool has_headings) {
    Cells cells;
    for (const char separator : CsvScanner::separators) {
        for (CsvScanner scanner(source, separator); scanner.next(cells) && scanner.line() <= max_lines_above;) {
            if (std::map places = has_headings ? find_places(cells) : std::map<Column, std::size_t>();
                places.contains(Column::action) && (places.contains(Column::start) || places.contains(Column::time) ||
                                                    places.contains(Column::start_date))) {
                return Layout{separator, scanner.line(), cells, std::move(places)};
            }
            if (!has_headings && cells.size() == 3 && !looks_like_time(cells[0]) && looks_like_time(cells[1]) &&
                looks_like_time(cells[2])) {
                return Layout{
                    separator, scanner.line(), {}, {{Column::action, 0}, {Column::start, 1}, {Column::end, 2}}};
            }
        }
    }
    return std::nullopt;
}

void check_headings(const SourceText& source, const Layout& layout) {
    for (const auto& [column, place] : layout.places) {
        const Heading chosen = read_heading(layout.headings[place]);
        const auto is_alike = [&](const std::string& text) {
            const Heading other = read_heading(text);
            return other.column == chosen.column && other.rank == chosen.rank;
        };
        if (std::ranges::count_if(layout.headings, is_alike) > 1) {
            fail_at(source.name(), layout.first_line,
                    fmt::format("two columns are headed '{}', or much like it", layout.headings[place]));
        }
    }
    if (!layout.places.contains(Column::end) && !layout.places.contains(Column::end_date) &&
        !layout.places.contains(Column::duration) && !layout.places.contains(Column::event) &&
        !layout.places.contains(Column::outcome)) {
        fail_at(source.name(), layout.first_line, "no column is headed 'end' or 'duration'");
    }
}

Row row_of(const SourceText& source, const Layout& layout, const CsvScanner& scanner, Cells& cells) {
    if (scanner.has_open_quote()) {
        fail_at(source.name(), scanner.line(), "a quote in this row is never closed");
    }
    const std::size_t width = layout.headings.empty() ? layout.places.size() : layout.headings.size();
    if (cells.size() > width && !std::ranges::all_of(std::span(cells).subspan(width), &std::string::empty)) {
        fail_at(source.name(), scanner.line(),
                fmt::format("this row has {} cells, and the table only {}; a cell with '{}' in it needs quotes",
                            cells.size(), counted(width, "column"), layout.separator));
    }
    Row row{scanner.line()};
    cells.resize(width);
    for (const auto& [column, place] : layout.places) {
        row[column] = std::move(cells[place]);
    }
    return row;
}

// Reads units from a row such as "min" or "[min]", which a spreadsheet may have under its headings.
void take_row_of_units(const Row& row, Row& stated) {
    for (const Column column : {Column::start, Column::end, Column::duration, Column::time}) {
        std::string word = lower_case(row[column]);
        std::erase_if(word, [](char c) { return std::string_view("()[].").find(c) != std::string_view::npos; });
        stated.unit(column) = seconds_in_unit(word).value_or(stated.unit(column));
    }
}

}  // namespace

Table read_csv_rows(const SourceText& source) {
    std::optional<Layout> layout = find_layout(source, true);
    if (layout) {
        check_headings(source, *layout);
    } else {
        layout = find_layout(source, false);
    }
    if (!layout) {
        fail_at(source.name(), 1,
                "this is no log: no time-stamped plan, no JSON, and no table headed 'action', 'start' and 'end' or "
                "'duration'");
    }
    Table table{.separator = layout->separator};
    Row stated;  // The units that the headings, or a row of units, have stated so far.
    for (const auto& [column, place] : layout->places) {
        stated.unit(column) = layout->headings.empty() ? 0 : read_heading(layout->headings[place]).unit;
    }
    Cells cells;
    for (CsvScanner scanner(source, layout->separator); scanner.next(cells);) {
        if (scanner.line() < layout->first_line || cells == layout->headings || cells.front().starts_with('#')) {
            continue;
        }
        Row& row = table.rows.emplace_back(row_of(source, *layout, scanner, cells));
        if (table.rows.size() == 1) {
            take_row_of_units(row, stated);
        }
        row.units = stated.units;
    }
    if (layout->headings.empty()) {
        table.notices.push_back(fmt::format("{}:{}: no headings found; taking the columns to be action, start and end",
                                            source.name(), layout->first_line));
    }
    return table;
}

}  // namespace leeway::audit
