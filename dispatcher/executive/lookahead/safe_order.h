#pragma once

#include <span>
#include <vector>

#include "leeway/dispatcher/executive/lookahead/access_order.h"
#include "leeway/dispatcher/executive/lookahead/trial_execution.h"

// The resource reasoning of Do and Kambhampati, section 6, for touches that the plan leaves partly unordered.
// `before` says which precede each.
namespace leeway::dispatcher {

// An order in which every condition holds, by index; the one of the ranks if that will do. If a bounded search finds
// none, the longest beginning of one. The rehearsal is left where it was.
std::vector<std::size_t> find_safe_order(TrialExecution& trial, std::span<const PendingAccess> accesses,
                                         std::span<const AccessSet> before);

// For a search that got only as far as `safe`: returns the failures of the touches that could have come next. Each is
// tried as early and as late as it can be, and the lesser shortfall counts. The rehearsal is left where it was.
std::vector<TrialExecution::Failure> explain_dead_end(TrialExecution& trial, std::span<const PendingAccess> accesses,
                                                      std::span<const AccessSet> before,
                                                      std::span<const std::size_t> safe);

// Plays the safe order, and returns orderings into starts with which the worst-case level meets each of its conditions.
// Consumers are put after a condition, and only if that is not enough, producers before it.
std::vector<Ordering> play_and_protect(const pddl::Task& task, const RunNetwork& network, TrialExecution& trial,
                                       std::span<const PendingAccess> accesses, std::vector<AccessSet> before,
                                       std::span<const std::size_t> order);

}  // namespace leeway::dispatcher
