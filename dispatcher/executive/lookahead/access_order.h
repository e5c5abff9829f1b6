#pragma once

#include <bitset>
#include <map>
#include <span>
#include <vector>

#include "leeway/dispatcher/executive/lookahead/pending_accesses.h"

namespace leeway::dispatcher {

// Of touches that may come in several orders, so many are looked at.
inline constexpr std::size_t max_unordered_accesses = 256;
using AccessSet = std::bitset<max_unordered_accesses>;

// Which of a subject's touches the plan orders, by searches that stay between them. It remembers what it has found.
class AccessOrder {
public:
    explicit AccessOrder(const Guards& guards) : guards_(&guards) {}

    // Whether each follows the one before it.
    bool is_chain(std::span<const PendingAccess> accesses);
    // Whether each pending touch follows the one before it. It goes on from where it last stopped.
    bool is_chain(PendingAccesses& accesses);
    // Touches that were applied are pending again.
    void reset() { ordered_until_ = 0; }
    // For each, those that come before it in every order. At most `max_unordered_accesses`.
    std::vector<AccessSet> predecessors(std::span<const PendingAccess> accesses);

private:
    bool precedes(Group from, Group to);
    bool reaches(Group from, Group to) const;
    void sweep(std::span<const PendingAccess> accesses);

    const Guards* guards_;
    std::map<std::pair<Group, Group>, bool> reaches_;
    std::size_t ordered_until_ = 0;  // The pending touches up to this position are a chain.
    // Of the last sweep: each group's place in it, and what precedes it there.
    std::map<Group, std::pair<std::size_t, AccessSet>> swept_;
};

}  // namespace leeway::dispatcher
