#pragma once

#include <set>
#include <span>

#include "leeway/dispatcher/executive/lookahead/use_collector.h"
#include "leeway/dispatcher/executive/timing/guards.h"

namespace leeway::dispatcher {

// Facts and fluents that must be predicted together, because they share a condition, an effect or a duration. Most
// groups have one variable: a truck's fuel, a door. A variable that the plan never changes does not link groups.
// A group has the number of its first changing variable or, if it has none, of a variable that its uses begin with. So
// the numbers are the same whether a task has grown or was read whole.
using VariableGroup = Id<struct VariableGroupTag>;

// All variable groups of a task. Building them takes a pass over the plan.
class VariableGroups {
public:
    struct Changes {
        std::set<VariableGroup> extended;   // The groups whose uses are not the same as before.
        std::set<VariableGroup> regrouped;  // Those of them that have gained or lost a use of an earlier event.
    };

    // `guards` must outlive the groups.
    VariableGroups(const model::Task& task, const Guards& guards);
    // Takes in the steps from `first` on, which the task and the guards have gained in place.
    Changes grow(StepId first, std::span<const Variable> newly_changed);

    // Returns the variable groups that depend on the variable, ascending; none if nothing reads it.
    std::span<const VariableGroup> affected_by(Variable variable) const { return affected_[variable]; }
    // Returns the uses of a variable group, sorted by `Guards::rank` of their events, with the goals last.
    std::span<const VariableGroupUse> group_uses(VariableGroup variable_group) const {
        return group_uses_[variable_group];
    }
    // Returns the group's fluents that the plan changes, ascending.
    std::span<const Variable> levels(VariableGroup variable_group) const { return levels_[variable_group]; }

private:
    void sort_uses(Rows<VariableGroup, VariableGroupUse>& sorted) const;
    bool comes_before(const VariableGroupUse& a, const VariableGroupUse& b) const;
    bool has_one_changing_variable(VariableGroup group) const;
    VariableGroup group_of_changing(Variable variable);
    void add_member(VariableGroup group, Variable variable);
    void add_use(const VariableGroupUse& use, std::span<const Variable> variables, bool is_old, Changes& changes);
    std::vector<VariableGroupUse> dissolve(VariableGroup group, Changes& changes);
    VariableGroup merge(VariableGroup a, VariableGroup b, Changes& changes);

    const model::Task* task_;
    const Guards* guards_;
    UseCollector collector_;
    AppendableRows<Variable, VariableGroup> affected_;
    AppendableRows<VariableGroup, Variable> members_;  // The variables that affect each group, ascending.
    AppendableRows<VariableGroup, VariableGroupUse> group_uses_;
    AppendableRows<VariableGroup, Variable> levels_;
};

}  // namespace leeway::dispatcher
