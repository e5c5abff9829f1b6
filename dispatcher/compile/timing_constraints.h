#pragma once

#include <string>

#include "leeway/dispatcher/compile/dispatch_plan.h"

// Turns a policy's release times, gaps and deadlines into orderings, and describes them in text.
namespace leeway::dispatcher {

void add_releases_and_gaps(const model::Task& task, const Policy& policy, OrderedPlan& plan);
// Turns the plan's `implied_deadlines` back into orderings. Returns how many were added.
std::size_t add_implied_deadlines(const model::Task& task, OrderedPlan& plan);
// Adds the deadlines and returns their number. The whole plan's deadline is on a new helper point after every end.
std::size_t add_deadlines(const model::Task& task, const Policy& policy, OrderedPlan& plan);

// Counts the configured deadlines that are missed even if every action takes its planned time.
std::size_t count_missed_deadlines(const model::Task& task, const DispatchPlan& plan);

// Works like `partialize::describe`, but describes an ordering with the origin as a release time or a deadline.
std::string describe_ordering(const model::Task& task, const OrderedPlan& plan, const Ordering& ordering);
// Describes an edge of `partialize::to_network`, given by its index. Returns "" if the edge is of no interest to users.
std::string describe_edge(const model::Task& task, const OrderedPlan& plan, const stn::Network& network,
                          std::size_t index);
Conflict describe_conflict(const model::Task& task, const OrderedPlan& plan, const stn::Network& network,
                           const stn::NegativeCycle& cycle);

}  // namespace leeway::dispatcher
