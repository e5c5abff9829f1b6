#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "leeway/cli/settings/values.h"
#include "leeway/sim/disturbance.h"

namespace leeway::cli {

// A setting of the form ACTION=VALUE.
template <class Value>
struct ForAction {
    NameSetting action;
    Value value{};
};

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

// A disturbance whose names have not been looked up yet.
struct WorldSettings {
    sim::Disturbance disturbance;  // Only the parts that need no names.
    std::vector<DurationSetting> durations;
    std::vector<ForAction<double>> failure_rates;
    std::vector<ForAction<stn::Time>> late;
    std::vector<ForAction<std::uint32_t>> failing;  // The number of attempts that fail.
    std::vector<NewsSetting> news;
};

// Parsers for one value of a flag. `origin` is the flag or the position. They throw InputError, with no position.
NewsSetting news_from(std::string_view text, const std::string& origin);
DurationSetting duration_from(std::string_view text, const std::string& origin);
// Splits "WHAT=VALUE" at the last '='. `expected` describes the form, for the error message.
std::pair<NameSetting, std::string_view> split_pair(std::string_view text, const std::string& origin,
                                                    std::string_view expected);

// Returns a configured distribution in the syntax of --duration. A JSON array holds recorded durations.
std::string distribution_text(const JsonValue& value);

}  // namespace leeway::cli
