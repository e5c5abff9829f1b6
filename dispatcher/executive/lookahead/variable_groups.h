#pragma once

#include <cstdint>
#include <span>

#include "leeway/dispatcher/executive/timing/guards.h"
#include "leeway/dispatcher/monitor/model_names.h"

namespace leeway::dispatcher {

// Facts and fluents that must be predicted together, because they share a condition, an effect or a duration. Most
// groups have one variable: a truck's fuel, a door. A variable that the plan never changes does not link groups.
using VariableGroup = Id<struct VariableGroupTag>;

// One use of a variable group by an event.
struct VariableGroupUse {
    // The kinds of use, in their order at one instant: an invariant ends, a duration is computed, a condition is
    // checked, an effect applies, an invariant begins.
    enum class Role : std::uint8_t { closes, times, needs, writes, opens };

    EventId event;  // Invalid for a goal.
    Role role = Role::needs;
    bool overwrites = false;  // The use gives the group's only variable a value that does not depend on the old one.
    model::Condition condition;
};

// All variable groups of a task. Building them takes a pass over the plan.
class VariableGroups {
public:
    VariableGroups(const model::Task& task, const Guards& guards);

    std::size_t size() const { return group_uses_.size(); }
    // Returns the variable groups that depend on the variable; none if nothing reads it.
    std::span<const VariableGroup> affected_by(Variable variable) const { return affected_[variable]; }
    // Returns the uses of a variable group, sorted by `Guards::rank` of their events, with the goals last.
    std::span<const VariableGroupUse> group_uses(VariableGroup variable_group) const {
        return group_uses_[variable_group];
    }
    // Returns the group's fluents that the plan changes.
    std::span<const Variable> levels(VariableGroup variable_group) const { return levels_[variable_group]; }

private:
    Rows<Variable, VariableGroup> affected_;
    Rows<VariableGroup, VariableGroupUse> group_uses_;
    Rows<VariableGroup, Variable> levels_;
};

}  // namespace leeway::dispatcher
