#pragma once

#include "leeway/cli/settings/settings.h"
#include "leeway/dispatcher/engine/repair_trigger.h"

namespace leeway::cli {

// Builds the repair that --repair and --replan ask for. Throws InputError if --replan has no planner.
dispatcher::Repair repair_from(const Settings& settings, bool is_live);

}  // namespace leeway::cli
