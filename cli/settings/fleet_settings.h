#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/cli/settings/values.h"
#include "leeway/sim/fleet/hazards.h"

namespace leeway::cli {

// What `leeway fleet` takes where the user says nothing else, as a configuration.
inline constexpr const char* fleet_defaults =
    R"({"lanes": "vehicle", "speed": 10, "actions": {"*": {"retries": 2, "backoff": 1, "overrun_warning": "1.5x"}}})";

struct FleetSettings {
    fleet::Design design;  // Without its seed.
    std::optional<std::uint64_t> scenario;
    fleet::Hazards hazards;  // Without its script and its disturbance.
    std::vector<NameSetting> script;
};

// Returns whether the key is one of these settings. Throws InputError, with no position.
bool set_fleet(FleetSettings& settings, std::string_view key, std::string_view text, const std::string& origin);
// Throws InputError.
void read_fleet_settings(const JsonValue& section, FleetSettings& settings);

}  // namespace leeway::cli
