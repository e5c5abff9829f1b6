#pragma once

#include <cstddef>
#include <vector>

#include "leeway/dispatcher/executive/lookahead/prefix_sum_tree.h"
#include "leeway/dispatcher/executive/lookahead/trial_execution.h"

namespace leeway::dispatcher {

// For a subject with one level, whose touches come one after the other: what blocks of those touches ask of the level
// and do to it. A block is summarised when a rehearsal plays it. Later rehearsals skip the blocks that the level gets
// through, so a reading costs by what it breaks, and not by the length of the plan.
class ChainSummaries {
public:
    static constexpr std::size_t block_size = 16;

    ChainSummaries(const pddl::Task& task, const VariableGroups& variable_groups, VariableGroup variable_group,
                   std::size_t access_count);

    // Takes the rehearsal from this position past all blocks that its level gets through. Returns the new position.
    std::size_t skip(TrialExecution& trial, std::size_t position) const;
    // These two go around the playing of a whole block, none of whose steps has been released.
    void begin_block(TrialExecution& trial, std::span<const PendingAccess> accesses);
    void end_block(TrialExecution& trial, std::size_t position);
    // The touches from position `first` to `last` may no longer do what they did.
    void invalidate(std::size_t first, std::size_t last);

private:
    bool only_shifts(const VariableGroupUse& group_use) const;

    const pddl::Task* task_;
    const VariableGroups* variable_groups_;
    VariableGroup variable_group_;
    pddl::Variable level_;
    std::size_t access_count_;
    PrefixSumTree tree_;
    std::vector<TrialExecution::Place> exits_;  // After each block.
    double level_at_entry_ = 0;
};

}  // namespace leeway::dispatcher
