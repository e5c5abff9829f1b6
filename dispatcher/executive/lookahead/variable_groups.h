#pragma once

#include <cstdint>
#include <span>

#include "leeway/dispatcher/executive/timing/guards.h"

namespace leeway::dispatcher {

// Facts and fluents whose futures have to be worked out together, because they meet in a condition, an effect or a
// duration. Most are alone: a truck's fuel, a door. One that the plan never changes joins nothing that it does.
using VariableGroup = Id<struct VariableGroupTag>;

// One thing that an event has to do with a subject.
struct VariableGroupUse {
    // In the order in which they count at one instant.
    enum class Role : std::uint8_t { closes, times, needs, writes, opens };

    EventId event;  // Invalid for a goal.
    Role role = Role::needs;
    bool overwrites = false;  // It leaves the subject's one variable a value that owes nothing to the one before.
    pddl::Condition condition;
};

// Takes a pass over the plan to build.
class VariableGroups {
public:
    VariableGroups(const pddl::Task& task, const Guards& guards);

    std::size_t size() const { return group_uses_.size(); }
    // None if nothing reads it.
    std::span<const VariableGroup> affected_by(pddl::Variable variable) const { return affected_[variable]; }
    // By the rank of their groups, with the goals last.
    std::span<const VariableGroupUse> group_uses(VariableGroup variable_group) const {
        return group_uses_[variable_group];
    }
    // Its fluents that the plan changes.
    std::span<const pddl::Variable> levels(VariableGroup variable_group) const { return levels_[variable_group]; }

private:
    Rows<pddl::Variable, VariableGroup> affected_;
    Rows<VariableGroup, VariableGroupUse> group_uses_;
    Rows<VariableGroup, pddl::Variable> levels_;
};

}  // namespace leeway::dispatcher
