#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "leeway/dispatcher/compile/policy.h"
#include "leeway/dispatcher/settings/values.h"
#include "leeway/support/json_document.h"

namespace leeway::dispatcher {

// One entry of the configuration's `actions`: for "*", an action's name, or a step.
struct ActionSettings {
    NameSetting target;
    std::vector<std::pair<std::string, std::string>> values;  // Keys and values, already checked for form.
};

struct GapSetting {
    NameSetting from;
    NameSetting to;
    std::optional<stn::Time> min;
    std::optional<stn::Time> max;
};

// With this many actions, an open run takes about 90 MB, and a part of its trace about 8 MB.
inline constexpr std::size_t default_retire_after = 16'000;

// A policy whose names have not been looked up yet.
struct PolicySettings {
    std::vector<ActionSettings> actions;
    std::vector<GapSetting> gaps;
    std::optional<stn::Time> deadline;
    stn::Time margin;
    bool stops_on_missed_deadline = false;
    bool replans = false;
    bool is_open = false;
    std::size_t retire_after = default_retire_after;
};

// Returns whether `name` names a step rather than an action.
inline bool names_step(std::string_view name) {
    return name.find_first_of("( #") != std::string_view::npos;
}

// All functions below throw InputError.
model::ActionId find_action(const model::Task& task, const std::string& name);
// Rejects keys at the top level of a configuration that belong under `actions`, which is a common mistake.
void refuse_keys_of_actions(const JsonValue& root);
void read_action_settings(const JsonValue& actions, PolicySettings& settings);
void read_gap_settings(const JsonValue& gaps, PolicySettings& settings);
// Looks up the names. For each key, the most specific entry wins; among equally specific entries, the last one wins.
Policy resolve_policy(const model::Task& task, const PolicySettings& settings);

}  // namespace leeway::dispatcher
