#pragma once

#include "leeway/planner/greedy_search.h"

namespace leeway::planner {

// Returns when a plan from the prefix is expected to end, if its steps run one at a time; infinity at a dead end. The
// heuristic must prefer `shortest_ways`.
double expected_end(PlanPrefix& prefix, RelaxedPlan& heuristic);
inline constexpr Preference shortest_ways{.step = 0.001F, .duration = 1};

// Extends the prefix to a plan that ends before `bound`, by A* on `expected_end`. That suits one agent's work. The
// estimate can be too high, so the plan is often the shortest, but not surely.
SearchEnd search_shortest(PlanPrefix& prefix, RelaxedPlan& heuristic, Time bound, Work max_work);

}  // namespace leeway::planner
