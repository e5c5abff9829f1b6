#pragma once

#include "leeway/planner/greedy_search.h"

namespace leeway::planner {

// Extends the prefix to a plan by reaching the parts of the goal one after the other, each by a short search that keeps
// those before it. Each part goes to whichever agent is free first. That suits a fleet with many errands, whose relaxed
// plan for the whole goal says little. It never goes back on a part, so it proves nothing. Returns whether it
// succeeded.
bool search_goal_by_goal(PlanPrefix& prefix, RelaxedPlan& heuristic, const Strategy& strategy, PortableRandom& random);

}  // namespace leeway::planner
