#pragma once

#include "leeway/planner/greedy_search.h"

namespace leeway::planner {

// Returns when a plan from the prefix is expected to end, if its steps run one at a time; infinity at a dead end. The
// heuristic must prefer `shortest_ways`.
double expected_end(PlanPrefix& prefix, RelaxedPlan& heuristic);
// Returns a lower estimate for the state that `expected_end` was last called for. A relaxed plan can take longer than a
// real one, as when it has two ways from where an agent stands, of which one could have led through the other's end.
double least_end(const PlanPrefix& prefix, const RelaxedPlan& heuristic);
inline constexpr Preference shortest_ways{.step = 0.001F, .duration = 1};

// Extends the prefix to a plan by A* on `expected_end`, which suits one agent's work. The plan is often the shortest,
// but not surely. States that are unlikely to lead to an end before `bound` are left out.
SearchEnd search_shortest(PlanPrefix& prefix, RelaxedPlan& heuristic, Time bound, Work max_work);

}  // namespace leeway::planner
