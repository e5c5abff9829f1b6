#pragma once

#include <cstddef>
#include <vector>

#include "leeway/dispatcher/executive/lookahead/prefix_sum_tree.h"
#include "leeway/dispatcher/executive/lookahead/trial_execution.h"

namespace leeway::dispatcher {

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
