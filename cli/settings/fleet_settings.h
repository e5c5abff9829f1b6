#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/cli/settings/values.h"
#include "leeway/sim/fleet/hazards.h"

namespace leeway::cli {

// The default configuration of `leeway fleet`.
inline constexpr const char* fleet_defaults =
    R"({"lanes": "vehicle", "speed": 10, "actions": {"*": {"retries": 2, "backoff": 1, "overrun_warning": "1.5x"}}})";

struct FleetSettings {
    fleet::Design design;  // Its seed is set later, from `scenario` or --seed.
    std::optional<std::uint64_t> scenario;
    fleet::Hazards hazards;  // Its script and its disturbance are filled in later.
    std::vector<NameSetting> script;
};

// Applies the key if it is a fleet setting, and returns whether it is. Throws InputError, with no position.
bool set_fleet(FleetSettings& settings, std::string_view key, std::string_view text, const std::string& origin);
// Reads the configuration's `fleet` section. Throws InputError.
void read_fleet_settings(const JsonValue& section, FleetSettings& settings);

}  // namespace leeway::cli
