#pragma once

#include "leeway/model/task.h"
#include "leeway/pddl/lifted.h"
#include "leeway/support/source_text.h"

namespace leeway::pddl {

// Sets counters that have no value in :init to 0, as planners and VAL do, and adds a notice. A counter is a function
// that actions increase or decrease, and that only the metric reads.
void start_counters_at_zero(Task& task, const Domain& domain, const Problem& problem, const SourceText& problem_source);

}  // namespace leeway::pddl
