#pragma once

#include <optional>
#include <string>
#include <vector>

#include "leeway/cli/settings/settings.h"
#include "leeway/dispatcher/monitor/run_record.h"

namespace leeway::cli {

// Returns the type that --lanes names, or nothing if it is not set. Throws InputError if the domain lacks the type.
std::optional<model::TypeId> find_lane_type(const model::Task& task, const Settings& settings);

// Draws a timeline in 80 columns, with a lane for each object of the type. If the actual run differs from the on-time
// run, both are drawn, to the same scale.
std::vector<std::string> draw_lanes(const model::Task& task, model::TypeId type, const dispatcher::RunRecord& on_time,
                                    const dispatcher::RunRecord& actual);

}  // namespace leeway::cli
