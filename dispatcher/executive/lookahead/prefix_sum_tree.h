#pragma once

#include <cstddef>
#include <limits>
#include <vector>

#include "leeway/dispatcher/monitor/range_evaluator.h"

namespace leeway::dispatcher {

// A sequence of blocks, each of which accepts a range of a level and then adds an amount to it. A segment tree over
// them finds the first block that a given level does not get through, in logarithmic time. A block that has not been
// summarised accepts nothing.
class PrefixSumTree {
public:
    struct Summary {
        Range accepts{std::numeric_limits<double>::infinity(), -std::numeric_limits<double>::infinity()};
        double amount = 0;
    };

    struct Stop {
        std::size_t block = 0;  // The number of blocks, if all accept the level.
        double amount = 0;      // The sum of the amounts of the blocks before `block`.
    };

    explicit PrefixSumTree(std::size_t block_count);

    void set(std::size_t block, Summary summary);
    // Returns the first block that rejects a level which has this range before block `first`.
    Stop find_stop(std::size_t first, Range level) const;

private:
    std::size_t block_count_;
    std::size_t first_leaf_;      // A power of two, with room for a block beyond the last, which ends every search.
    std::vector<Summary> nodes_;  // Node 1 is the root, and the children of n are 2n and 2n + 1.
};

}  // namespace leeway::dispatcher
