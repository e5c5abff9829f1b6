#pragma once

#include "leeway/cli/settings/settings.h"
#include "leeway/dispatcher/engine/repair_trigger.h"

namespace leeway::cli {

// Builds the repair that --repair and --replan ask for. Throws InputError if --replan has no planner.
dispatcher::Repair repair_from(const Settings& settings, bool is_live);
// Adds the choice of waits, if --probabilistic asks for it. Throws InputError if it cannot serve this plan.
dispatcher::Repair with_probabilistic_dispatch(dispatcher::Repair repair, const Settings& settings,
                                               const model::Task& task);

}  // namespace leeway::cli
