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
    std::vector<std::string> traces;  // If there are any, they have the samples.
};

struct FailureRate {
    NameSetting action;
    double rate = 0;
};

// A disturbance whose names have not been looked up yet.
struct WorldSettings {
    sim::Disturbance disturbance;  // Without the rest.
    std::vector<DurationSetting> durations;
    std::vector<FailureRate> failure_rates;
    std::vector<LateAction> late;
    std::vector<FailingAction> failing;
    std::vector<NewsSetting> news;
};

// Returns whether the key is one of these settings. Throws InputError, with no position.
bool set_world(WorldSettings& world, std::string_view key, std::string_view text, const std::string& origin);
// A configuration's value as a flag would have it: a list holds recorded durations.
std::string distribution_text(const JsonValue& value);
// Makes paths count from the folder of this file.
void anchor_paths(WorldSettings& world, const std::string& file);

}  // namespace leeway::cli
