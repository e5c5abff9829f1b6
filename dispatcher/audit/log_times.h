#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "leeway/dispatcher/audit/log_calendar.h"
#include "leeway/dispatcher/audit/rows.h"

namespace leeway::audit {

// A time in seconds, precise enough for nanoseconds since 1970.
using Seconds = long double;
inline constexpr Seconds day_seconds = 86400;
// The limit above which a first start is taken to count from 1970. It is about three years in seconds.
inline constexpr Seconds max_plain_start = 1e8;

// Reads the times of one table, which must all have the same format. Throws InputError with the position.
class LogTimes {
public:
    // Scans the table for its number and date formats. Afterwards only this table's times and `origin` may be read.
    LogTimes(std::string file, const Table& table, const std::optional<std::string>& origin);

    // Returns an instant in seconds. For plain numbers, the unit is the first that a heading of an instant states.
    Seconds instant(const Row& row, Column column);
    Seconds instant(std::uint32_t line, const std::string& text);
    // Returns the row's duration in the unit of `start`, the row's start. A small start with no unit is taken to have
    // the duration's unit.
    Seconds duration(const Row& row, Seconds start) const;
    // Returns whether the instants so far were plain numbers, and not dates or times of day.
    bool counts_numbers() const { return !kind_ || *kind_ == Kind::number; }
    bool has_no_dates() const { return kind_ == Kind::time_of_day; }

private:
    enum class Kind : std::uint8_t { number, time_of_day, local_date, zoned_date };

    void reject_ambiguous_clock(std::uint32_t line, const std::string& text, double unit) const;
    void learn_decimal_mark(std::string_view text);
    std::optional<Seconds> read_number(std::uint32_t line, std::string text) const;

    std::string file_;
    char separator_;
    std::optional<char> decimal_mark_;
    bool has_counts_ = false;  // Whether some bare number cannot be a date. If so, none is read as a date.
    double number_unit_ = 0;   // In seconds; 0 if no heading of an instant states one.
    LogCalendar calendar_;
    std::optional<Kind> kind_;
};

}  // namespace leeway::audit
