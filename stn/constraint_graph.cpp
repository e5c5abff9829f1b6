#include "leeway/stn/constraint_graph.h"

#include <utility>

namespace leeway::stn {

ConstraintId ConstraintGraph::add(const Edge& edge, std::uint32_t label, bool is_enforced) {
    const bool has_previous = !previous_.empty();
    const ConstraintId id = unused_.empty() ? entries_.add({}) : unused_.back();
    if (!unused_.empty()) {
        unused_.pop_back();
    }
    entries_[id] = {.edge = edge, .label = label, .is_enforced = is_enforced};
    if (has_previous) {
        previous_.resize(entries_.size());
        previous_[id] = {};
    }
    for (std::size_t side = 0; side < 2; ++side) {
        const ConstraintId next = entries_[id].next[side] = std::exchange(first_of(edge, side), id);
        if (has_previous && next.valid()) {
            previous_[next][side] = id;
        }
    }
    return id;
}

void ConstraintGraph::prepare_for_removal() {
    if (!previous_.empty()) {
        return;
    }
    previous_.resize(entries_.size());
    for (const ConstraintId id : entries_.ids()) {
        for (std::size_t side = 0; side < 2; ++side) {
            if (const ConstraintId next = entries_[id].next[side]; next.valid()) {
                previous_[next][side] = id;
            }
        }
    }
}

void ConstraintGraph::remove(ConstraintId id) {
    prepare_for_removal();
    const Entry removed = std::exchange(entries_[id], {});
    for (std::size_t side = 0; side < 2; ++side) {
        const ConstraintId previous = previous_[id][side];
        (previous.valid() ? entries_[previous].next[side] : first_of(removed.edge, side)) = removed.next[side];
        if (removed.next[side].valid()) {
            previous_[removed.next[side]][side] = previous;
        }
    }
    unused_.push_back(id);
}

}  // namespace leeway::stn
