#include "leeway/dispatcher/audit/log_times.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>
#include <tuple>

#include "leeway/support/text.h"

namespace leeway::audit {
namespace {

constexpr std::string_view digits = "0123456789";

bool is_digits(std::string_view text) {
    return !text.empty() && text.find_first_not_of(digits) == std::string_view::npos;
}

// Returns whether `mark` separates thousands: true for "1,234,567", but not for "0,123" or "12,5".
bool is_grouped(std::string_view text, char mark) {
    const std::size_t first = text.find(mark);
    if (first > 3 || !is_digits(text.substr(0, first)) || text.front() == '0') {
        return false;
    }
    for (text.remove_prefix(first); text.size() >= 4 && text.front() == mark && is_digits(text.substr(1, 3));) {
        text.remove_prefix(4);
    }
    return text.empty();
}

std::optional<Seconds> parse_plain(std::string_view text) {
    const std::optional<Seconds> value = parse_as<Seconds>(text.substr(text.starts_with('+') ? 1 : 0));
    return value && std::isfinite(*value) ? value : std::nullopt;
}

// Parses "100:15:30,5" or "8:15". Two parts are hours and minutes, as in a spreadsheet.
std::optional<Seconds> parse_clock(std::string text) {
    const std::size_t first = text.find(':');
    text += first != std::string::npos && text.size() == first + 3 ? ":00" : "";
    if (first == std::string::npos || text.size() < first + 6 || text[first + 3] != ':' ||
        !is_digits(text.substr(0, first)) || !is_digits(text.substr(first + 1, 2) + text.substr(first + 4, 2))) {
        return std::nullopt;
    }
    std::ranges::replace(text, ',', '.');
    const std::optional<Seconds> hours = parse_plain(text.substr(0, first));
    const std::optional<Seconds> minutes = parse_plain(text.substr(first + 1, 2));
    const std::optional<Seconds> seconds = parse_plain(text.substr(first + 4));
    if (!hours || !minutes || !seconds) {
        return std::nullopt;
    }
    return (((*hours * 60) + *minutes) * 60) + *seconds;
}

// Parses "1h 30min", "12,5 s", "PT1M30S" or "1 day, 0:01:30".
std::optional<Seconds> parse_length_with_units(const std::string& written) {
    std::string text = lower_case(written);
    if (text.starts_with('p')) {
        if (text.find('m') < text.find('t')) {
            return std::nullopt;  // Months have no fixed length.
        }
        std::erase_if(text, [](char c) { return c == 'p' || c == 't'; });
    }
    std::optional<Seconds> sum;
    const auto take = [&](std::string_view characters) {
        std::string part = text.substr(0, text.find_first_not_of(characters));
        text.erase(0, part.size());
        return part;
    };
    while (!text.empty()) {
        if (const std::optional<Seconds> clock = parse_clock(text)) {
            return sum.value_or(0) + *clock;
        }
        std::string number = take("0123456789.,");
        if (is_grouped(number, ',')) {
            return std::nullopt;
        }
        std::ranges::replace(number, ',', '.');
        take(" ");
        const std::optional<Seconds> count = parse_plain(number);
        const std::optional<double> unit = seconds_in_unit(take("abcdefghijklmnopqrstuvwxyz"));
        if (!count || !unit) {
            return std::nullopt;
        }
        sum = sum.value_or(0) + (*count * static_cast<Seconds>(*unit));
        take(", ");
    }
    return sum;
}

// Returns whether the text is only a number. Such a text, like "20260301081500", may be a date or a count.
bool is_bare_number(std::string_view text) {
    return text.find_first_not_of("0123456789.") == std::string_view::npos && std::ranges::count(text, '.') <= 1;
}

Seconds converted(Seconds value, double from_unit, double to_unit) {
    return from_unit == to_unit ? value : value * static_cast<Seconds>(from_unit) / static_cast<Seconds>(to_unit);
}

// Returns the largest of the units s, ms, us and ns that puts a count since 1970 before the year 5000.
double unit_since_1970(Seconds count) {
    for (const double unit : {1.0, 1e-3, 1e-6}) {
        if (count * static_cast<Seconds>(unit) < 1e11L) {
            return unit;
        }
    }
    return 1e-9;
}

}  // namespace

LogTimes::LogTimes(std::string file, const Table& table, const std::optional<std::string>& origin)
    : file_(std::move(file)), separator_(table.separator) {
    if (separator_ == 0) {
        decimal_mark_ = '.';
    }
    std::vector<LogCalendar::Cell> dates;
    std::set<std::tuple<std::vector<std::string>, unsigned, unsigned, std::string, bool, bool>> days;
    const auto learn = [&](std::uint32_t line, const std::string& text) {
        std::optional<WrittenDate> date = read_written_date(text);
        if (is_bare_number(text) && !text.empty()) {
            has_counts_ = has_counts_ || !date || !date->has_day() || !date->day(DateOrder::year_first, 0);
        }
        if (date) {
            // The first time of each day and zone represents all the others.
            if (days.insert({date->numbers, date->month, date->weekday ? date->weekday->c_encoding() : 7U, date->zone,
                             date->offset.has_value(), is_bare_number(text)})
                    .second) {
                dates.push_back({line, text, std::move(*date)});
            }
        } else if (line > 0) {
            learn_decimal_mark(text);
        }
    };
    for (const Row& row : table.rows) {
        for (const Column column : {Column::start, Column::end, Column::time}) {
            learn(row.line, row[column]);
            number_unit_ = number_unit_ > 0 || row[column].empty() ? number_unit_ : row.unit(column);
        }
        learn_decimal_mark(row[Column::duration]);
    }
    if (origin) {
        learn(0, *origin);
    }
    std::erase_if(dates, [&](const LogCalendar::Cell& cell) { return has_counts_ && is_bare_number(cell.text); });
    calendar_ = LogCalendar(file_, dates);
}

void LogTimes::learn_decimal_mark(std::string_view text) {
    const std::size_t last = text.find_last_of(".,");
    if (decimal_mark_ || last == std::string_view::npos || text.find_first_not_of("0123456789., '") < text.size()) {
        return;
    }
    const char mark = text[last];
    if (!is_grouped(text, mark)) {
        decimal_mark_ = mark;
    } else if (text.find(mark) != last) {
        decimal_mark_ = mark == '.' ? ',' : '.';
    }
}

std::optional<Seconds> LogTimes::read_number(std::uint32_t line, std::string text) const {
    // Spreadsheets use semicolons where the comma is the decimal mark.
    const char mark = decimal_mark_.value_or(separator_ == ';' ? ',' : '.');
    const char other = mark == '.' ? ',' : '.';
    const std::string whole = text.substr(0, text.find(mark));
    if (is_grouped(whole, other) && !decimal_mark_) {
        fail_at(file_, line,
                fmt::format("'{}' may be thousands or a fraction; save the numbers without thousands marks, or one of "
                            "them with another count of decimals",
                            text));
    }
    for (const char group_mark : {other, ' ', '\''}) {
        if (separator_ != 0 && is_grouped(whole, group_mark)) {
            std::erase(text, group_mark);
        }
    }
    if (text.find(other) != std::string::npos) {
        return std::nullopt;
    }
    std::ranges::replace(text, mark, '.');
    return parse_plain(text);
}

// Rejects a time such as "3:30" under a heading in a unit below an hour: it could also be minutes and seconds.
void LogTimes::reject_ambiguous_clock(std::uint32_t line, const std::string& text, double unit) const {
    if (unit > 0 && unit < 3600 && std::ranges::count(text, ':') == 1 && parse_clock(text)) {
        fail_at(file_, line,
                fmt::format("'{}' may be hours and minutes or, by its heading, minutes and seconds; write all three "
                            "parts, as in 0:03:30",
                            text));
    }
}

Seconds LogTimes::instant(const Row& row, Column column) {
    reject_ambiguous_clock(row.line, row[column], row.unit(column));
    const Seconds value = instant(row.line, row[column]);
    return counts_numbers() && row.unit(column) > 0 ? converted(value, row.unit(column), number_unit_) : value;
}

Seconds LogTimes::instant(std::uint32_t line, const std::string& text) {
    constexpr std::array kind_names{"a number", "a time of day", "a date without a zone", "a date with a zone"};
    Kind kind = Kind::time_of_day;
    std::optional<Seconds> value = parse_clock(text);
    const std::optional<WrittenDate> written =
        value || (has_counts_ && is_bare_number(text)) ? std::nullopt : read_written_date(text);
    if (written) {
        const Date date = calendar_.instant_of(*written);
        value = static_cast<Seconds>(date.since_1970.count()) / 1e6L;
        if (written->has_day()) {
            kind = date.has_zone ? Kind::zoned_date : Kind::local_date;
        } else if (date.has_zone) {
            value = std::fmod(*value + day_seconds, day_seconds);
        }
    } else if (!value) {
        kind = Kind::number;
        value = read_number(line, text);
    }
    if (!value) {
        fail_at(file_, line,
                fmt::format("'{}' is no time: write a number, 8:15:00, 2026-03-01 08:15:00 or 1 Mar 2026 8:15", text));
    }
    if (kind_ && kind != *kind_) {
        fail_at(file_, line,
                fmt::format("'{}' is {}, and an earlier time {}", text, kind_names.at(static_cast<std::size_t>(kind)),
                            kind_names.at(static_cast<std::size_t>(*kind_))));
    }
    kind_ = kind;
    return *value;
}

Seconds LogTimes::duration(const Row& row, Seconds start) const {
    const std::uint32_t line = row.line;
    const std::string& text = row[Column::duration];
    const double stated = row.unit(Column::duration);
    reject_ambiguous_clock(line, text, stated);
    std::optional<Seconds> value = read_number(line, text);
    const double own_unit = value ? stated : 1;
    value = value ? value : parse_length_with_units(text);
    if (!value || *value < 0) {
        fail_at(file_, line,
                fmt::format("'{}' is no duration: write a number of 0 or more, 0:01:30 or 1 min 30 s", text));
    }
    double start_unit = counts_numbers() ? number_unit_ : 1;
    if (start_unit == 0) {
        start_unit = start >= max_plain_start ? unit_since_1970(start) : stated;
    }
    return own_unit > 0 && start_unit > 0 ? converted(*value, own_unit, start_unit) : *value;
}

}  // namespace leeway::audit
