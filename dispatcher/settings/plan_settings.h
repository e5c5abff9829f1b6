#pragma once

#include <string>
#include <string_view>

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/dispatcher/settings/policy_settings.h"
#include "leeway/partialize/partialize.h"

namespace leeway::dispatcher {

// The part of a configuration that says how a plan is judged and compiled, whoever then drives it.
struct PlanSettings {
    partialize::Options partialization;
    OrderingMode ordering_mode = OrderingMode::delay_proof;
    PolicySettings policy;
};

// All of these throw InputError.

// Returns whether the key is one of these settings'. `origin` is the flag, or the place in a file.
bool set_plan_setting(PlanSettings& settings, std::string_view key, std::string_view text, const std::string& origin);
// For a member of a configuration that has such a key.
void read_plan_setting(PlanSettings& settings, const JsonValue& member);
// A configuration with no other keys.
PlanSettings read_plan_settings(const SourceText& source);

}  // namespace leeway::dispatcher
