#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "leeway/dispatcher/executive/lookahead/variable_groups.h"
#include "leeway/dispatcher/monitor/monitor.h"

namespace leeway::dispatcher {

// What one group of events has to do with a subject, and has not done yet.
struct PendingAccess {
    Group group;  // Invalid for the goals.
    std::span<const VariableGroupUse> group_uses;
};

// Some of a subject's touches, in the order of their ranks. Its touches point into it, so it cannot be copied.
struct AccessList {
    AccessList() = default;
    AccessList(AccessList&&) = default;
    AccessList& operator=(AccessList&&) = default;

    std::vector<VariableGroupUse> group_uses;
    std::vector<PendingAccess> accesses;
    std::size_t end = 0;          // The position after the last.
    bool is_overwritten = false;  // The last gives the subject a value that owes nothing to the present one.
};

// A subject's touches, each at a fixed position. Those that have been applied are passed over at almost no cost.
class PendingAccesses {
public:
    PendingAccesses(const pddl::Task& task, const VariableGroups& variable_groups, VariableGroup variable_group,
                    const Guards& guards, const Monitor& monitor);

    std::span<const VariableGroupUse> all() const { return all_; }
    std::size_t size() const { return starts_.size() - 1; }
    std::span<const VariableGroupUse> group_uses_at(std::size_t position) const;
    Group group_at(std::size_t position) const;
    // Returns the positions of the step's touches, ascending.
    std::vector<std::size_t> positions_of(StepId step) const;

    // Returns the first position from this one on whose touch is pending, or else `size()`.
    std::size_t next(std::size_t position);
    // Lists up to `count` touches from position `first` until `last`, and none after one that overwrites the subject.
    AccessList gather(std::size_t first, std::size_t last, std::size_t count);
    AccessList gather(std::span<const std::size_t> positions) const;

    // Touches that were applied are pending again.
    void reset();
    // A variable that the plan takes to be fixed has changed, so no assignment ends what follows from that.
    void look_past_overwrites() { stops_at_overwrite_ = false; }

private:
    bool is_applied(const VariableGroupUse& each) const {
        return each.event.valid() && monitor_->is_applied(each.event);
    }
    bool ends_departure(const VariableGroupUse& each) const;

    const pddl::Task* task_;
    std::span<const VariableGroupUse> all_;
    const Guards* guards_;
    const Monitor* monitor_;
    bool has_levels_;
    std::vector<std::uint32_t> starts_;  // Of each touch in `all_`, and then its size.
    std::vector<std::uint32_t> next_;    // For each position, one such that all between the two have been applied.
    bool stops_at_overwrite_ = true;
};

}  // namespace leeway::dispatcher
