#pragma once

#include <span>
#include <string>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/dispatcher/server/web/deadline_list.h"

namespace leeway::web {

// Returns a status that lists every waiting step, as `write_projection` needs.
dispatcher::Status full_status(const dispatcher::Executive& executive, stn::Time now);

// Writes the projection: each open step's times and slack, the tightest deadlines, and each level's future values.
std::string write_projection(const dispatcher::Executive& executive, const dispatcher::Status& status,
                             const DeadlineList& deadlines, std::span<const model::Variable> levels);

}  // namespace leeway::web
