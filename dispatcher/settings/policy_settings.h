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
    NameSetting whom;
    std::vector<std::pair<std::string, std::string>> values;  // Known to be well formed.
};

struct GapSetting {
    NameSetting from;
    NameSetting to;
    std::optional<stn::Time> min;
    std::optional<stn::Time> max;
};

// A policy whose names have not been looked up yet.
struct PolicySettings {
    std::vector<ActionSettings> actions;
    std::vector<GapSetting> gaps;
    std::optional<stn::Time> deadline;
    stn::Time margin;
    bool stops_on_missed_deadline = false;
    bool replans = false;
};

// As against an action's name.
inline bool names_step(std::string_view name) {
    return name.find_first_of("( #") != std::string_view::npos;
}

// All of these throw InputError.
pddl::ActionId find_action(const pddl::Task& task, const std::string& name);
// At the top of a configuration, where they are easily put.
void refuse_keys_of_actions(const JsonValue& root);
void read_action_settings(const JsonValue& actions, PolicySettings& settings);
void read_gap_settings(const JsonValue& gaps, PolicySettings& settings);
// The more particular entry wins, key by key, and of equals the later.
Policy resolve_policy(const pddl::Task& task, const PolicySettings& settings);

}  // namespace leeway::dispatcher
