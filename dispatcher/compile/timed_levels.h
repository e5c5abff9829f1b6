#pragma once

#include <vector>

#include "leeway/model/task.h"

namespace leeway::dispatcher {

// Returns the fluents that the plan relies on and that `?duration` or `#t` feeds. No temporal network protects them.
std::vector<model::Variable> levels_fed_by_durations(const model::Task& task);

}  // namespace leeway::dispatcher
