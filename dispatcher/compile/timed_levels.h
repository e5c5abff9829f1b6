#pragma once

#include <vector>

#include "leeway/pddl/task.h"

namespace leeway::dispatcher {

// Returns the fluents that the plan relies on and that `?duration` or `#t` feeds. No temporal network protects them.
std::vector<pddl::Variable> levels_fed_by_durations(const pddl::Task& task);

}  // namespace leeway::dispatcher
