#pragma once

#include "leeway/dispatcher/engine/repair_trigger.h"
#include "leeway/dispatcher/repair/repair.h"

namespace leeway::dispatcher {

// Searches an open run's turns. Any order of those is valid, so the executive only has to check it for a cycle.
RepairResult find_turns(const RepairJob& job, const RepairOptions& options, const std::stop_token& stop);

}  // namespace leeway::dispatcher
