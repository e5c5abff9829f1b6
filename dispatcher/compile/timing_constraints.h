#pragma once

#include <string>

#include "leeway/dispatcher/compile/dispatch_plan.h"

// The times that a policy asks for: as orderings, and in words.
namespace leeway::dispatcher {

void add_releases_and_gaps(const pddl::Task& task, const Policy& policy, OrderedPlan& plan);
// Makes orderings again of the plan's `implied_deadlines`, and returns how many.
std::size_t add_implied_deadlines(const pddl::Task& task, OrderedPlan& plan);
// Returns how many. That of the whole plan is on a new helper point, which follows every end.
std::size_t add_deadlines(const pddl::Task& task, const Policy& policy, OrderedPlan& plan);

// Of the configured ones, those that are missed even if every action takes its planned time.
std::size_t count_missed_deadlines(const pddl::Task& task, const DispatchPlan& plan);

// Like `partialize::describe`, but one that the origin takes part in reads as a release time or a deadline.
std::string describe_ordering(const pddl::Task& task, const OrderedPlan& plan, const Ordering& ordering);
// An edge of `partialize::to_network`, by its index. Empty if it says nothing that a user needs to be told.
std::string describe_edge(const pddl::Task& task, const OrderedPlan& plan, const stn::Network& network,
                          std::size_t index);
Conflict describe_conflict(const pddl::Task& task, const OrderedPlan& plan, const stn::Network& network,
                           const stn::NegativeCycle& cycle);

}  // namespace leeway::dispatcher
