#pragma once

#include <cstddef>
#include <cstdint>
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

    // Forgets which accesses were applied. Call it when applied accesses are pending again.
    void reset();
    // Makes `gather` go on past overwrites. No assignment ends the effect of a change to a variable taken as fixed.
    void look_past_overwrites() { stops_at_overwrite_ = false; }

private:
    bool is_applied(const VariableGroupUse& each) const {
        return each.event.valid() && monitor_->is_applied(each.event);
    }
    bool ends_deviation(const VariableGroupUse& each) const;

    const model::Task* task_;
    std::span<const VariableGroupUse> all_;
    const Guards* guards_;
    const Monitor* monitor_;
    bool has_levels_;
    std::vector<std::uint32_t> starts_;  // Each access's first index in `all_`, and then the size of `all_`.
    std::vector<std::uint32_t> next_;    // For each position, a later one with only applied accesses between the two.
    bool stops_at_overwrite_ = true;
};

}  // namespace leeway::dispatcher
