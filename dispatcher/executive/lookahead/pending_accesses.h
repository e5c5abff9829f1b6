#pragma once

#include <bitset>
#include <cstddef>
#include <cstdint>
#include <map>
#include <span>
#include <vector>

#include "leeway/dispatcher/executive/lookahead/variable_groups.h"
#include "leeway/dispatcher/monitor/monitor.h"

namespace leeway::dispatcher {

// The uses of a variable group that one `Group` of events has still to make.
struct PendingAccess {
    Group group;  // Invalid for the goals.
    std::span<const VariableGroupUse> group_uses;
};

// Some accesses to a variable group, by rank. `accesses` points into `group_uses`, so the list cannot be copied.
struct AccessList {
    AccessList() = default;
    AccessList(AccessList&&) = default;
    AccessList& operator=(AccessList&&) = default;

    std::vector<VariableGroupUse> group_uses;
    std::vector<PendingAccess> accesses;
    std::size_t end = 0;          // The position after the last access.
    bool is_overwritten = false;  // The last access sets a value that does not depend on the current value.
};

// The accesses to a variable group, each at a fixed position. Applied accesses are skipped at almost no cost.
class PendingAccesses {
public:
    PendingAccesses(const model::Task& task, const VariableGroups& variable_groups, VariableGroup variable_group,
                    const Guards& guards, const Monitor& monitor);

    std::span<const VariableGroupUse> all() const { return all_; }
    std::size_t size() const { return starts_.size() - 1; }
    std::span<const VariableGroupUse> group_uses_at(std::size_t position) const;
    Group group_at(std::size_t position) const;
    // Returns the positions of the step's accesses, ascending.
    std::vector<std::size_t> positions_of(StepId step) const;

    // Returns the first position from this one on whose access is pending, or else `size()`.
    std::size_t next(std::size_t position);
    // Lists up to `count` accesses from position `first` until `last`. It stops after one that overwrites the variable.
    AccessList gather(std::size_t first, std::size_t last, std::size_t count);
    AccessList gather(std::span<const std::size_t> positions) const;

    // Lists the group's uses afresh. Call it when they have changed.
    void list_again(const VariableGroups& variable_groups, VariableGroup variable_group);
    // Forgets which accesses were applied. Call it when applied accesses are pending again.
    void reset();
    // Makes `gather` go on past overwrites. No assignment ends the effect of a change to a variable taken as fixed.
    void look_past_overwrites() { stops_at_overwrite_ = false; }

    void transfer(Archive& archive);
    // A position from `size()` on is read as `past_end`.
    void transfer_position(Archive& archive, std::size_t& position, std::size_t past_end) const;

private:
    bool is_applied(const VariableGroupUse& each) const {
        return each.event.valid() && monitor_->is_applied(each.event);
    }
    bool ends_deviation(const VariableGroupUse& each) const;

    const model::Task* task_;
    std::span<const VariableGroupUse> all_;
    const Guards* guards_;
    const Monitor* monitor_;
    bool has_levels_ = false;
    std::vector<std::uint32_t> starts_;  // Each access's first index in `all_`, and then the size of `all_`.
    std::vector<std::uint32_t> next_;    // For each position, a later one with only applied accesses between the two.
    bool stops_at_overwrite_ = true;
};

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
