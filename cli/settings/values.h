#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "leeway/dispatcher/settings/values.h"
#include "leeway/sim/disturbance.h"

// Parsers for the values of settings. They throw InputError, with no position.
namespace leeway::cli {

using dispatcher::choice_from;
using dispatcher::count_from;
using dispatcher::expect;
using dispatcher::factors_from;
using dispatcher::NameSetting;
using dispatcher::number_from;
using dispatcher::read_value;
using dispatcher::text_of;
using dispatcher::time_from;

struct NewsSetting {
    stn::Time time;
    NameSetting variable;
    bool is_fact = false;
    double value = 0;
    stn::Time age;
};

struct DurationSetting {
    NameSetting action;
    sim::Distribution distribution;
    std::vector<std::string> traces;  // If not empty, the samples come from these traces.
};

stn::Time nonnegative_time_from(std::string_view text);
std::uint64_t seed_from(std::string_view text);
// Parses CHANCE:T, such as "0.05:30".
std::pair<double, stn::Time> chance_and_length_from(std::string_view text);
std::string_view without_outer_spaces(std::string_view text);

// In these three functions, `origin` is the flag or the position. It is kept for names that are looked up later.
NewsSetting news_from(std::string_view text, const std::string& origin);
DurationSetting duration_from(std::string_view text, const std::string& origin);
// Splits "WHAT=VALUE" at the last '='. `expected` describes the form, for the error message.
std::pair<NameSetting, std::string_view> split_pair(std::string_view text, const std::string& origin,
                                                    std::string_view expected);

// Returns a configured distribution in the syntax of --duration. A JSON array holds recorded durations.
std::string distribution_text(const JsonValue& value);

}  // namespace leeway::cli
