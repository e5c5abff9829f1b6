#include "leeway/dispatcher/audit/log_calendar.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "leeway/dispatcher/audit/rows.h"

namespace leeway::audit {
namespace {

using std::chrono::sys_days;

// The years to try for dates without a year. In the leap year, 29 February exists.
constexpr int common_year = 2026;
constexpr int leap_year = 2028;

// An ambiguous zone abbreviation. It has one meaning if the log also has `partner`, its summer or winter counterpart.
struct SeasonalZone {
    std::string_view name;
    std::string_view partner;
    int hours = 0;
};
constexpr auto seasonal_zones = std::to_array<SeasonalZone>({{"bst", "gmt", 1}, {"cst", "cdt", -6}});

std::string iso_day(sys_days day) {
    return write_date(day.time_since_epoch()).substr(0, 10);
}

}  // namespace

LogCalendar::LogCalendar(const std::string& file, const std::vector<Cell>& cells) {
    resolve_zones(file, cells);
    std::vector<const Cell*> dated;
    for (const Cell& cell : cells) {
        if (cell.date.has_day()) {
            dated.push_back(&cell);
        }
    }
    if (dated.empty()) {
        return;
    }
    const auto has_month = [&](unsigned month) {
        return std::ranges::any_of(dated, [&](const Cell* cell) { return cell->date.month == month; });
    };
    passes_new_year_ = has_month(12) && has_month(1);
    std::vector<Reading> readings = possible_readings(file, dated);
    // If the day is mistaken for a two-digit year, the log jumps by a year at each midnight.
    const auto takes_a_year = [&](Reading reading) {
        const auto [first, last] =
            std::ranges::minmax(dated, {}, [&](const Cell* cell) { return day_of(cell->date, reading).value(); });
        return (*day_of(last->date, reading) - *day_of(first->date, reading)).count() >= 365;
    };
    if (!std::ranges::all_of(readings, takes_a_year)) {
        std::erase_if(readings, takes_a_year);
    }
    reading_ = readings.front();
    const bool is_dotted = std::ranges::any_of(dated, [](const Cell* cell) { return cell->date.is_dotted; });
    for (const Reading& other : readings) {
        if (!is_dotted || reading_.order != DateOrder::day_first || other.order == reading_.order) {
            require_agreement(file, dated, other);
        }
    }
}

std::optional<sys_days> LogCalendar::day_of(const WrittenDate& date, Reading reading) const {
    return date.day(reading.order, reading.default_year - (passes_new_year_ && date.month > 6 ? 1 : 0));
}

// Returns the interpretations under which every date exists. Throws InputError if there is none.
std::vector<LogCalendar::Reading> LogCalendar::possible_readings(const std::string& file,
                                                                 const std::vector<const Cell*>& dated) const {
    std::vector<Reading> all;
    for (const DateOrder order : {DateOrder::day_first, DateOrder::month_first, DateOrder::year_first}) {
        all.insert(all.end(), {{order, common_year}, {order, leap_year}});
    }
    std::vector<Reading> readings = all;
    const Cell* narrowed_by = dated.front();
    for (const Cell* cell : dated) {
        const auto is_impossible = [&](Reading reading) { return !day_of(cell->date, reading); };
        if (cell->date.lacks_year() != dated.front()->date.lacks_year()) {
            fail_at(file, cell->line,
                    fmt::format("only one of '{}' and '{}' has a year", dated.front()->text, cell->text));
        }
        if (std::ranges::all_of(all, is_impossible)) {
            fail_at(file, cell->line,
                    fmt::format("'{}' is no date: the calendar has no such day{}", cell->text,
                                cell->date.weekday ? " with that weekday" : ""));
        }
        if (std::ranges::all_of(readings, is_impossible)) {
            fail_at(file, cell->line,
                    fmt::format("'{}' has its day and month in another order than '{}'; write all as 2026-03-01",
                                cell->text, narrowed_by->text));
        }
        narrowed_by = std::erase_if(readings, is_impossible) > 0 ? cell : narrowed_by;
    }
    return readings;
}

void LogCalendar::require_agreement(const std::string& file, const std::vector<const Cell*>& dated,
                                    Reading other) const {
    const auto shift = [&](const Cell* cell) { return *day_of(cell->date, other) - *day_of(cell->date, reading_); };
    const auto differs =
        std::ranges::find_if(dated, [&](const Cell* cell) { return shift(cell) != shift(dated.front()); });
    if (differs == dated.end()) {
        return;
    }
    const Cell& cell = shift(dated.front()).count() != 0 && !(*differs)->date.lacks_year() ? *dated.front() : **differs;
    if (cell.date.lacks_year()) {
        fail_at(
            file, cell.line,
            fmt::format("'{}' has no year, and the log may span a 29 February; write 2026-03-01 08:15:00", cell.text));
    }
    fail_at(file, cell.line,
            fmt::format("in '{}' the day or the {} may come first: it is {} or {}, and no other date shows which; "
                        "write dates as 2026-03-01, or with the month's name",
                        cell.text, other.order == DateOrder::year_first ? "year" : "month",
                        iso_day(*day_of(cell.date, reading_)), iso_day(*day_of(cell.date, other))));
}

// Lists the log's zones. A zone with an unknown offset is accepted only if all times are in that zone.
void LogCalendar::resolve_zones(const std::string& file, const std::vector<Cell>& cells) {
    constexpr std::size_t max_zones = 50;
    for (const Cell& cell : cells) {
        if (zones_.size() < max_zones && std::ranges::count(zones_, cell.date.zone) == 0) {
            zones_.push_back(cell.date.zone);
        }
    }
    const auto has_unknown_zone = [&](const Cell& cell) { return !cell.date.zone.empty() && !offset_of(cell.date); };
    if (const auto cell = std::ranges::find_if(cells, has_unknown_zone); cell != cells.end() && zones_.size() > 1) {
        fail_at(file, cell->line,
                fmt::format("the zone of '{}' may have several offsets, and other times have another zone or none; "
                            "write offsets such as +01:00",
                            cell->text));
    }
}

std::optional<std::chrono::minutes> LogCalendar::offset_of(const WrittenDate& date) const {
    for (const SeasonalZone& zone : seasonal_zones) {
        if (!date.offset && date.zone == zone.name && std::ranges::count(zones_, zone.partner) > 0) {
            return std::chrono::hours(zone.hours);
        }
    }
    return date.offset;
}

Date LogCalendar::instant_of(const WrittenDate& date) const {
    const sys_days day = date.has_day() ? day_of(date, reading_).value() : sys_days();
    const std::optional<std::chrono::minutes> offset = offset_of(date);
    return {day.time_since_epoch() + date.time_of_day.value_or(std::chrono::microseconds()) -
                offset.value_or(std::chrono::minutes()),
            offset.has_value()};
}

}  // namespace leeway::audit
