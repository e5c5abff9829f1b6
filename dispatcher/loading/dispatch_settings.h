#pragma once

#include <optional>
#include <string_view>

#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/dispatcher/settings/plan_settings.h"

namespace leeway::dispatcher {

// The settings that a run's decisions depend on. Every trace's header has them.
struct DispatchSettings : PlanSettings {
    bool repairs = false;
    std::optional<double> repair_budget_seconds;
    std::optional<stn::Time> repair_threshold;
    bool repairs_for_completion = false;

    // An open run searches after every new job, and its planner waits meanwhile.
    double repair_seconds() const { return repair_budget_seconds.value_or(policy.is_open ? 0.01 : 0.5); }
};

// Applies one setting. Returns false if `key` is no repair setting. Throws InputError.
bool set_repair_setting(DispatchSettings& settings, std::string_view key, std::string_view text);

// Writes the settings as a configuration. Defaults are written too, since they may change between versions.
MessageWriter to_configuration(const DispatchSettings& settings);
// Reads the settings from a trace's header, and skips those of its driver, such as `speed`. Throws InputError.
DispatchSettings read_recorded_settings(const SourceText& source);

}  // namespace leeway::dispatcher
