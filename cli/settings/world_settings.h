#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "leeway/cli/settings/values.h"
#include "leeway/sim/disturbance.h"

namespace leeway::cli {

struct LateAction {
    NameSetting action;
    stn::Time extra;
};

struct FailingAction {
    NameSetting action;
    std::uint32_t attempts = 0;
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

struct FailureRate {
    NameSetting action;
    double rate = 0;
};

// A disturbance whose names have not been looked up yet.
struct WorldSettings {
    sim::Disturbance disturbance;  // Only the parts that need no names.
    std::vector<DurationSetting> durations;
    std::vector<FailureRate> failure_rates;
    std::vector<LateAction> late;
    std::vector<FailingAction> failing;
    std::vector<NewsSetting> news;
};

// Applies the key if it is a disturbance setting, and returns whether it is. Throws InputError, with no position.
bool set_world(WorldSettings& world, std::string_view key, std::string_view text, const std::string& origin);
// Returns a configured distribution in the syntax of --duration. A JSON array holds recorded durations.
std::string distribution_text(const JsonValue& value);
// Resolves relative paths against the folder of `file`.
void anchor_paths(WorldSettings& world, const std::string& file);

}  // namespace leeway::cli
