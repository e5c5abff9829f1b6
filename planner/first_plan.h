#pragma once

#include "leeway/planner/greedy_search.h"

namespace leeway::planner {

// Tries one strategy after another with growing limits, until a search finds a plan or runs out of states, or
// `max_work` is spent. It begins with an empty prefix.
SearchEnd find_first_plan(PlanPrefix& prefix, RelaxedPlan& heuristic, const Acceptor& accept = {},
                          Work max_work = unlimited_work, bool tells_times_apart = false);

}  // namespace leeway::planner
