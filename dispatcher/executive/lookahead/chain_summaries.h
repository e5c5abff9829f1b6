#pragma once

#include <cstddef>
#include <limits>
#include <vector>

#include "leeway/dispatcher/executive/lookahead/trial_execution.h"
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

    const Summary& summary_of(std::size_t block) const { return nodes_[first_leaf_ + block]; }

private:
    std::size_t block_count_;
    std::size_t first_leaf_;      // A power of two, with room for a block beyond the last, which ends every search.
    std::vector<Summary> nodes_;  // Node 1 is the root, and the children of n are 2n and 2n + 1.
};

// Summaries for a variable group with one level and totally ordered accesses: what each block of accesses needs of the
// level, and adds to it. A block is summarised when a trial execution plays it. Later trials skip the blocks whose
// conditions the level meets, so the cost of a reading depends on what it breaks, and not on the length of the plan.
class ChainSummaries {
public:
    static constexpr std::size_t block_size = 16;

    ChainSummaries(const model::Task& task, const VariableGroups& variable_groups, VariableGroup variable_group,
                   std::size_t access_count);

    // Advances the trial from `position` past all blocks whose conditions the level meets. Returns the new position.
    std::size_t skip(TrialExecution& trial, std::size_t position) const;
    // Call `begin_block` before and `end_block` after playing a whole block in which no step has been released.
    void begin_block(TrialExecution& trial, std::span<const PendingAccess> accesses);
    void end_block(TrialExecution& trial, std::size_t position);
    // Discards the summaries that cover positions `first` to `last`, because those accesses may have changed.
    void invalidate(std::size_t first, std::size_t last);

    void transfer(Archive& archive, const PendingAccesses& accesses);

private:
    bool only_shifts(const VariableGroupUse& group_use) const;

    const model::Task* task_;
    const VariableGroups* variable_groups_;
    VariableGroup variable_group_;
    Variable level_;
    std::size_t access_count_;
    PrefixSumTree tree_;
    std::vector<TrialExecution::Place> exits_;  // The trial's state after each block.
    double level_at_entry_ = 0;
};

}  // namespace leeway::dispatcher
