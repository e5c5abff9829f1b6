#pragma once

#include <bitset>
#include <map>
#include <span>
#include <vector>

#include "leeway/dispatcher/executive/lookahead/pending_accesses.h"

namespace leeway::dispatcher {

// The most accesses that are examined together when they may come in several orders.
inline constexpr std::size_t max_unordered_accesses = 256;
using AccessSet = std::bitset<max_unordered_accesses>;

// Finds which accesses to a variable group the plan orders. Searches stay between the accesses, and results are cached.
class AccessOrder {
public:
    explicit AccessOrder(const Guards& guards) : guards_(&guards) {}

    // Returns whether each access is ordered after the previous access.
    bool is_chain(std::span<const PendingAccess> accesses);
    // Returns whether each pending access is ordered after the previous one. It resumes where the last call stopped.
    bool is_chain(PendingAccesses& accesses);
    // Restarts the chain check. Call it when accesses that were applied are pending again.
    void reset() { ordered_until_ = 0; }
    // Returns, for each access, the accesses that precede it in every order. Pass at most `max_unordered_accesses`.
    std::vector<AccessSet> predecessors(std::span<const PendingAccess> accesses);

private:
    bool precedes(Group from, Group to);
    bool reaches(Group from, Group to) const;
    void sweep(std::span<const PendingAccess> accesses);

    const Guards* guards_;
    std::map<std::pair<Group, Group>, bool> reaches_;
    std::size_t ordered_until_ = 0;  // The pending accesses up to this position are a chain.
    // The result of the last sweep: each group's index, and the accesses that precede the group.
    std::map<Group, std::pair<std::size_t, AccessSet>> swept_;
};

}  // namespace leeway::dispatcher
