#pragma once

#include "leeway/cli/settings/settings.h"

// Builds a disturbance from settings. These functions read any traces that supply durations, and throw InputError.
namespace leeway::cli {

// Replaces the names of traces by their durations, so that a live run reads them once, and a trace can keep them.
void read_recorded_samples(WorldSettings& world);
// Builds the full disturbance for a task. Rejects names that the task does not have.
sim::Disturbance resolve_disturbance(const model::Task& task, const WorldSettings& world);
// Builds a disturbance without a task. It leaves out news and the settings for single steps.
sim::Disturbance disturbance_by_name(const WorldSettings& world);

}  // namespace leeway::cli
