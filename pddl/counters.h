#pragma once

#include "leeway/model/task.h"

namespace leeway::pddl {

using namespace model;

// Sets counters that have no value in :init to 0, as planners and VAL do, and adds a notice. A counter is a function
// that actions increase or decrease, and that only the metric reads.
void start_counters_at_zero(Task& task, const Problem& problem);

}  // namespace leeway::pddl
