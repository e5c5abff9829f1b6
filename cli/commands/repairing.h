#pragma once

#include "leeway/cli/settings/settings.h"
#include "leeway/dispatcher/executive/repair_trigger.h"

namespace leeway::cli {

// What --repair and --replan ask for. Throws InputError if the second has no planner.
dispatcher::Repair repair_from(const Settings& settings, bool is_live);

}  // namespace leeway::cli
