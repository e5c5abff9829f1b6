#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "leeway/dispatcher/audit/written_date.h"
#include "leeway/support/dates.h"

namespace leeway::audit {

// Resolves what single dates of a log leave ambiguous: which number is the day, a missing year, and the meaning of a
// zone's name. An ambiguity is accepted if every interpretation puts the dates equally far apart.
class LogCalendar {
public:
    struct Cell {
        std::uint32_t line = 0;
        std::string text;
        WrittenDate date;
    };

    LogCalendar() = default;
    // Throws InputError for a day that does not exist, and for an ambiguity that changes the time between dates.
    LogCalendar(const std::string& file, const std::vector<Cell>& cells);

    // Converts a date whose day is among the constructor's cells. A time of day alone is put on 1 January 1970.
    Date instant_of(const WrittenDate& date) const;

private:
    struct Reading {
        DateOrder order = DateOrder::day_first;
        int default_year = 0;
    };

    std::optional<std::chrono::sys_days> day_of(const WrittenDate& date, Reading reading) const;
    std::optional<std::chrono::minutes> offset_of(const WrittenDate& date) const;
    void resolve_zones(const std::string& file, const std::vector<Cell>& cells);
    std::vector<Reading> possible_readings(const std::string& file, const std::vector<const Cell*>& dated) const;
    void require_agreement(const std::string& file, const std::vector<const Cell*>& dated, Reading other) const;

    Reading reading_;
    bool passes_new_year_ = false;
    std::vector<std::string> zones_;
};

}  // namespace leeway::audit
