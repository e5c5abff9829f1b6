#pragma once

#include <bitset>
#include <map>
#include <span>
#include <vector>

#include "leeway/dispatcher/core/pending_touches.h"

namespace leeway::dispatcher {

// Of touches that may come in several orders, so many are looked at.
inline constexpr std::size_t max_unordered_touches = 256;
using TouchSet = std::bitset<max_unordered_touches>;

// Which of a subject's touches the plan orders, by searches that stay between them. It remembers what it has found.
class TouchOrder {
public:
    explicit TouchOrder(const Guards& guards) : guards_(&guards) {}

    // Whether each follows the one before it.
    bool is_chain(std::span<const Touch> touches);
    // Whether each pending touch follows the one before it. It goes on from where it last stopped.
    bool is_chain(PendingTouches& touches);
    // Touches that were applied are pending again.
    void reset() { ordered_until_ = 0; }
    // For each, those that come before it in every order. At most `max_unordered_touches`.
    std::vector<TouchSet> predecessors(std::span<const Touch> touches);

private:
    bool precedes(Group from, Group to);
    bool reaches(Group from, Group to) const;
    void sweep(std::span<const Touch> touches);

    const Guards* guards_;
    std::map<std::pair<Group, Group>, bool> reaches_;
    std::size_t ordered_until_ = 0;  // The pending touches up to this position are a chain.
    // Of the last sweep: each group's place in it, and what precedes it there.
    std::map<Group, std::pair<std::size_t, TouchSet>> swept_;
};

}  // namespace leeway::dispatcher
