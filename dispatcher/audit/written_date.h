#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

// Dates and times of day as people and programs write them. docs/audit.md has examples.
namespace leeway::audit {

enum class DateOrder : std::uint8_t { day_first, month_first, year_first };

// The date in one cell. The rest of the log may be needed to tell which of its numbers is the day.
struct WrittenDate {
    std::vector<std::string> numbers;  // The day, the month and the year, in the order in which they are written.
    unsigned month = 0;                // From 1, if the month is given by name; otherwise 0.
    std::optional<std::chrono::weekday> weekday;
    bool is_dotted = false;  // "01.03.2026", which has the day first by convention.
    std::optional<std::chrono::microseconds> time_of_day;
    std::optional<std::chrono::minutes> offset;  // East of UTC.
    std::string zone;                            // In lower case. If `offset` is not set, the name's offset is unknown.

    bool has_day() const { return !numbers.empty(); }
    bool lacks_year() const { return numbers.size() == 1 && month != 0; }
    // Returns the day, or nothing if it does not exist or has another weekday. `default_year` fills a missing year.
    std::optional<std::chrono::sys_days> day(DateOrder order, int default_year) const;
};

// Returns nothing if the text is neither a date nor a time of day. A bare number is a date only with 12 or 14 digits.
std::optional<WrittenDate> read_written_date(std::string_view text);

}  // namespace leeway::audit
