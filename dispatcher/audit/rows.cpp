#include "leeway/dispatcher/audit/rows.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::audit {
namespace {

// The accepted headings of each Column, in the enum's order. Within a column, the preferred name is first.
constexpr auto names = std::to_array<std::string_view>({
    " action actionname activity task operator aktion step name ",
    " args arguments parameters params ",
    " start starttime startdatetime starttimestamp started startedat begin begintime began from beginn startzeit ",
    " end endtime enddatetime endtimestamp ended endedat finish finishtime finished finishedat stop stoptime to ende "
    "endzeit ",
    " duration dur elapsed length dauer ",
    " outcome result success succeeded ok status state ",
    " event type ",
    " time timestamp datetime stamp t ",
    " id actionid ",
    " date day datum ",
    " startdate begindate startday startdatum ",
    " enddate finishdate endday enddatum ",
});

// Returns the offset of `word` in `words`, or npos. `words` has a space before and after each word.
std::size_t place_among(std::string_view words, std::string_view word) {
    return word.empty() || word.find(' ') != std::string_view::npos ? std::string_view::npos
                                                                    : words.find(' ' + std::string(word) + ' ');
}

Heading heading_named(std::string name) {
    name.erase(std::min(name.find_first_of("(["), name.size()));
    std::erase_if(name, [](char c) { return std::string_view(" _-./:,").find(c) != std::string_view::npos; });
    for (std::size_t column = 0; column < names.size(); ++column) {
        if (const std::size_t rank = place_among(names.at(column), name); rank != std::string_view::npos) {
            return {static_cast<Column>(column), rank};
        }
    }
    return {};
}

// Returns the unit among the words in brackets, as in "duration (in min, rounded)", or 0 if there is none.
double unit_in_brackets(std::string_view name) {
    constexpr std::string_view breaks = " ()[],.;";
    for (std::size_t at = name.find_first_of("(["); at < name.size();) {
        const std::size_t end = std::min(name.find_first_of(breaks, at), name.size());
        if (const std::optional<double> unit = seconds_in_unit(name.substr(at, end - at))) {
            return *unit;
        }
        at = end + 1;
    }
    return 0;
}

// Reads a heading such as "duration_ms", "durationMs" or "duration in minutes".
Heading heading_with_unit_at_end(std::string_view name) {
    name = name.substr(0, name.find_first_of("(["));
    name = name.substr(0, name.find_last_not_of(" .") + 1);
    for (std::size_t at = 1; at < name.size(); ++at) {
        const std::optional<double> unit = seconds_in_unit(name.substr(at));
        // "starts" is not a start in seconds, "tons" is not an end in nanoseconds, and "length_m" may be a distance.
        const bool is_apart = std::string_view(" _-/").find(name[at - 1]) != std::string_view::npos;
        if (!unit || name.substr(at) == "m" || (!is_apart && (at < 3 || at + 1 == name.size()))) {
            continue;
        }
        const std::string_view stem = name.substr(0, name.find_last_not_of(" _-/", at - 1) + 1);
        Heading heading = heading_named(std::string(stem));
        if (heading.column == Column::none && stem.ends_with("in")) {
            heading = heading_named(std::string(stem.substr(0, stem.size() - 2)));
        }
        if (heading.column != Column::none) {
            heading.unit = *unit;
            return heading;
        }
    }
    return {};
}

}  // namespace

std::optional<double> seconds_in_unit(std::string_view word) {
    using Unit = std::pair<std::string_view, double>;
    constexpr auto lengths = std::to_array<Unit>({{" d day days tage ", 86400},
                                                  {" h hr hrs hour hours std stunden ", 3600},
                                                  {" m min mins minute minutes minuten mm:ss m:ss min:sec ", 60},
                                                  {" s sec secs second seconds sek sekunden ", 1},
                                                  {" ms msec msecs millis millisecond milliseconds ", 1e-3},
                                                  {" us \u00B5s \u03BCs usec micros microsecond microseconds ", 1e-6},
                                                  {" ns nsec nanos nanosecond nanoseconds ", 1e-9}});
    const auto* found = std::ranges::find_if(
        lengths, [&](const Unit& each) { return place_among(each.first, word) != std::string_view::npos; });
    return found == lengths.end() ? std::nullopt : std::optional(found->second);
}

Heading read_heading(std::string_view text) {
    std::string name = lower_case(text.substr(0, 100));
    if (name.find("plan") != std::string::npos || name.find("scheduled") != std::string::npos) {
        return {};
    }
    name.erase(std::min(name.find("actual"), name.size()), std::string_view("actual").size());
    Heading heading = heading_named(name);
    if (heading.column == Column::none) {
        return heading_with_unit_at_end(name);
    }
    heading.unit = unit_in_brackets(name);
    return heading;
}

void fail_at(const std::string& file, std::uint32_t line, std::string_view message) {
    constexpr std::size_t max_bytes = 600;
    const std::string place = line == 0 ? "--origin" : fmt::format("{}:{}", file, line);
    throw InputError(place + ": " + printable(message.substr(0, max_bytes)));
}

}  // namespace leeway::audit
