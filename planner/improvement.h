#pragma once

#include "leeway/planner/greedy_search.h"

namespace leeway::planner {

// Drops from a prefix that reaches the goal each step that it can do without, with the steps that depend on that one
// (Nakhost and Müller, "Action elimination and plan neighborhood graph search", 2010). The makespan does not grow.
void drop_needless_steps(PlanPrefix& prefix);

// Looks for plans with a shorter makespan than the prefix's, which must reach the goal, and offers each to `accept`.
// Each round removes a part of the plan, and searches for another way to the goal. It ends when rounds have stopped
// paying, or after about `max_work`.
void improve(PlanPrefix& prefix, RelaxedPlan& heuristic, const Acceptor& accept, Work max_work);

}  // namespace leeway::planner
