#pragma once

#include <optional>
#include <string>
#include <vector>

#include "leeway/cli/settings/settings.h"
#include "leeway/dispatcher/monitor/run_record.h"

namespace leeway::cli {

// Nothing if no timeline is asked for. Throws InputError for a type that the domain does not have.
std::optional<pddl::TypeId> find_lane_type(const pddl::Task& task, const Settings& settings);

// A timeline in 80 columns, with a lane for each object of the type. If the run departs from the one on time, both are
// drawn, to one scale.
std::vector<std::string> draw_lanes(const pddl::Task& task, pddl::TypeId type, const dispatcher::RunRecord& on_time,
                                    const dispatcher::RunRecord& actual);

}  // namespace leeway::cli
