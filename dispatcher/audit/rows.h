#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/model/task.h"
#include "leeway/support/source_text.h"

// A log as named cells of text, whatever its format. The readers throw InputError.
namespace leeway::audit {

enum class Column : std::uint8_t {
    action,
    arguments,
    start,
    end,
    duration,
    outcome,
    event,
    time,
    id,
    date,
    start_date,
    end_date,
    none
};

struct Row {
    std::uint32_t line = 0;
    std::array<std::string, static_cast<std::size_t>(Column::none)> cells;
    // The unit that each cell's heading states, in seconds; 0 if the heading states none.
    std::array<double, static_cast<std::size_t>(Column::none)> units{};

    double& unit(Column column) { return units.at(static_cast<std::size_t>(column)); }
    double unit(Column column) const { return units.at(static_cast<std::size_t>(column)); }
    std::string& operator[](Column column) { return cells.at(static_cast<std::size_t>(column)); }
    const std::string& operator[](Column column) const { return cells.at(static_cast<std::size_t>(column)); }
};

struct Table {
    std::vector<Row> rows;
    char separator = 0;  // 0 unless the log is CSV. Only CSV may have a spreadsheet's number formats.
    std::vector<std::string> notices;
};

// The meaning of a CSV heading or a JSON key. If several name the same column, the lowest rank wins.
struct Heading {
    Column column = Column::none;
    std::size_t rank = 0;
    double unit = 0;  // In seconds, such as 0.001 for "start (ms)"; 0 if the heading states none.
};

// The most lines of titles and remarks that may come before the headings or the first JSON object.
inline constexpr std::uint32_t max_lines_above = 50;

Heading read_heading(std::string_view text);
// Returns a unit's length in seconds, such as 60 for "min" or "minutes". The word must be in lower case.
std::optional<double> seconds_in_unit(std::string_view word);

// Returns whether `word` is in `words`, which has a space before and after each word.
inline bool is_among(std::string_view word, std::string_view words) {
    return words.find(' ' + std::string(word) + ' ') != std::string_view::npos;
}

inline bool is_comment(std::string_view line) {
    return line.starts_with("//") || line.starts_with("# ");
}

Table read_csv_rows(const SourceText& source);
// Reads one object per line, or one list of objects, perhaps below a title. Returns nothing if the log is not JSON.
std::optional<Table> read_json_rows(const SourceText& source);
// Returns whether some line begins like a step of a time-stamped plan: "0.5: (".
bool has_stamped_step(std::string_view text);
Table read_plan_rows(const SourceText& source, const model::Task& task);

// Throws InputError with the position. Line 0 stands for `--origin`, which is not in the file.
[[noreturn]] void fail_at(const std::string& file, std::uint32_t line, std::string_view message);

}  // namespace leeway::audit
