#pragma once

#include <string>
#include <string_view>

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/dispatcher/settings/policy_settings.h"
#include "leeway/partialize/partialize.h"

namespace leeway::dispatcher {

// The settings that control how a plan is validated and compiled, for any kind of run.
struct PlanSettings {
    partialize::Options partialization;
    OrderingMode ordering_mode = OrderingMode::delay_proof;
    PolicySettings policy;
};

// All functions below throw InputError.

// Applies one setting. Returns false if `key` is no plan setting. `origin` is the flag, or the position in a file.
bool set_plan_setting(PlanSettings& settings, std::string_view key, std::string_view text, const std::string& origin);
// Applies one member of a configuration object. Its key must be a plan setting.
void read_plan_setting(PlanSettings& settings, const JsonValue& member);
// Reads a configuration that has only plan settings.
PlanSettings read_plan_settings(const SourceText& source);

}  // namespace leeway::dispatcher
