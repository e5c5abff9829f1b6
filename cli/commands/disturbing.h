#pragma once

#include "leeway/cli/settings/world_settings.h"

// From settings to a disturbance. Both read the traces that durations are to come from, and throw InputError.
namespace leeway::cli {

// Refuses a name that the task does not have.
sim::Disturbance resolve_disturbance(const pddl::Task& task, const WorldSettings& world);
// For one who has no plan: without news, and without what is set for single steps.
sim::Disturbance disturbance_by_name(const WorldSettings& world);

}  // namespace leeway::cli
