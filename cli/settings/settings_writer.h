#pragma once

#include <string>

#include "leeway/cli/settings/settings.h"

// Writes settings as a configuration. Defaults are written too, since they may change between versions.
// Only explicitly listed keys are written: others, such as a planner's command, may hold a secret.
namespace leeway::cli {

// Returns the settings that a run's decisions depend on, in one line.
std::string write_dispatch_settings(const Settings& settings);

// Returns the dispatch settings, plus the other settings that a trace stores.
std::string write_run_settings(const Settings& settings, bool is_live);

// Returns an indented configuration that reproduces a fleet and its hazards.
std::string write_fleet_settings(const Settings& settings, const fleet::Design& design, const fleet::Hazards& hazards);

}  // namespace leeway::cli
