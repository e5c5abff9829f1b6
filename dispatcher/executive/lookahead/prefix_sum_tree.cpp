#include "leeway/dispatcher/executive/lookahead/prefix_sum_tree.h"

#include <algorithm>
#include <bit>

#include "leeway/support/assertion.h"

namespace leeway::dispatcher {

PrefixSumTree::PrefixSumTree(std::size_t block_count)
    : block_count_(block_count), first_leaf_(std::bit_ceil(block_count + 1)), nodes_(2 * first_leaf_) {}

void PrefixSumTree::set(std::size_t block, Summary summary) {
    assert_that(block < block_count_, "a summary is of a block in the tree");
    nodes_[first_leaf_ + block] = summary;
    for (std::size_t node = (first_leaf_ + block) / 2; node > 0; node /= 2) {
        const Summary& left = nodes_[2 * node];
        const Summary& right = nodes_[(2 * node) + 1];
        const Range later = right.accepts + -left.amount;
        nodes_[node] = {{std::max(left.accepts.low, later.low), std::min(left.accepts.high, later.high)},
                        left.amount + right.amount};
    }
}

// Skips the largest subtree that begins at each point, and descends into the first subtree that rejects the level.
PrefixSumTree::Stop PrefixSumTree::find_stop(std::size_t first, Range level) const {
    double amount = 0;
    const auto passes = [&](std::size_t node) {
        const bool is_accepted =
            level.low + amount >= nodes_[node].accepts.low && level.high + amount <= nodes_[node].accepts.high;
        amount += is_accepted ? nodes_[node].amount : 0;
        return is_accepted;
    };
    std::size_t node = first_leaf_ + first;
    for (node >>= std::countr_zero(node); passes(node); node >>= std::countr_zero(node)) {
        ++node;
    }
    while (node < first_leaf_) {
        node = (2 * node) + (passes(2 * node) ? 1 : 0);
    }
    return {node - first_leaf_, amount};
}

}  // namespace leeway::dispatcher
