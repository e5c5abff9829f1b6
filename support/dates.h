#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

namespace leeway {

struct Date {
    std::chrono::microseconds since_1970{};  // A date with no zone is read as UTC.
    bool has_zone = false;
};

// Parses ISO 8601, as programs and spreadsheets write it: "2026-03-01T08:15:00.25+01:00", "2026/03/01 8:15". The
// seconds, their fraction (after a point or a comma) and the zone may be left out.
std::optional<Date> read_date(std::string_view text);

// Formats a time in UTC: "2026-03-01T07:15:00.250000Z".
std::string write_date(std::chrono::microseconds since_1970);

}  // namespace leeway
