#pragma once

#include <span>
#include <string>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/dispatcher/server/web/deadline_list.h"

namespace leeway::web {

// With every step that waits, which `write_projection` needs.
dispatcher::Status full_status(const dispatcher::Executive& executive, stn::Time now);

// What lies ahead: each open step's times and slack, the tightest deadlines, and the course of each level.
std::string write_projection(const dispatcher::Executive& executive, const dispatcher::Status& status,
                             const DeadlineList& deadlines, std::span<const pddl::Variable> levels);

}  // namespace leeway::web
