#pragma once

#include <span>
#include <vector>

#include "leeway/dispatcher/executive/lookahead/pending_accesses.h"
#include "leeway/dispatcher/executive/lookahead/trial_execution.h"

// The resource reasoning of Do and Kambhampati, section 6, for accesses that the plan leaves partly unordered.
// `before` lists the predecessors of each access.
namespace leeway::dispatcher {

// Returns an order, as indices, in which every condition holds; the order of the ranks if that works. If a bounded
// search finds none, returns the longest safe prefix. The trial's state is left unchanged.
std::vector<std::size_t> find_safe_order(TrialExecution& trial, std::span<const PendingAccess> accesses,
                                         std::span<const AccessSet> before);

// Returns the failures of the accesses that could have come after the prefix `safe`. Each access is tried as early and
// as late as possible, and the smaller shortfall counts. The trial's state is left unchanged.
std::vector<TrialExecution::Failure> explain_dead_end(TrialExecution& trial, std::span<const PendingAccess> accesses,
                                                      std::span<const AccessSet> before,
                                                      std::span<const std::size_t> safe);

// Plays the safe order, and returns orderings into starts with which the worst-case level meets each of its conditions.
// Consumers are put after a condition, and only if that is not enough, producers before it.
std::vector<Ordering> play_and_protect(const model::Task& task, const RunNetwork& network, TrialExecution& trial,
                                       std::span<const PendingAccess> accesses, std::vector<AccessSet> before,
                                       std::span<const std::size_t> order);

}  // namespace leeway::dispatcher
