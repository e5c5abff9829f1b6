#include "leeway/dispatcher/executive/lookahead/variable_groups.h"

#include <algorithm>
#include <tuple>
#include <utility>

#include "leeway/support/disjoint_sets.h"

namespace leeway::dispatcher {
namespace {

// Returns the variable whose group a use belongs to.
Variable anchor_of(const model::Task& task, std::span<const Variable> variables) {
    const auto changing = std::ranges::find_if(variables, [&](Variable each) -> bool { return task.is_changed[each]; });
    return changing != variables.end() ? *changing : variables.front();
}

template <class Value>
void insert_in_order(std::vector<Value>& values, Value value) {
    if (const auto place = std::ranges::lower_bound(values, value); place == values.end() || *place != value) {
        values.insert(place, value);
    }
}

}  // namespace

VariableGroups::VariableGroups(const model::Task& task, const Guards& guards)
    : task_(&task), guards_(&guards), collector_(task) {
    const std::size_t count = task.variables.size();
    DisjointSets<Variable> sets(count);
    IdVector<Variable, bool> is_used(count);
    std::vector<std::pair<VariableGroupUse, Variable>> uses;
    std::vector<std::pair<Variable, Variable>> fixed;  // Each unchanging variable, with the anchor of a use of it.
    uses.reserve(task.conditions.value_count() + task.effects.value_count() + (2 * task.invariants.value_count()));
    collector_.collect_all([&](const VariableGroupUse& use, std::span<const Variable> variables) {
        const Variable anchor = uses.emplace_back(use, anchor_of(task, variables)).second;
        for (const Variable variable : variables) {
            is_used[variable] = true;
            task.is_changed[variable] ? static_cast<void>(sets.join(variable, anchor))
                                      : fixed.push_back({variable, anchor});
        }
    });
    IdVector<Variable, VariableGroup> groups_of_roots(count);
    for (const Variable variable : task.variables.ids()) {
        VariableGroup& group = groups_of_roots[sets.find(variable)];
        group = std::min(group, VariableGroup(variable.index()));
    }
    const auto group_of = [&](Variable variable) { return groups_of_roots[sets.find(variable)]; };

    const auto anchors = rows_of(count, fixed);
    Rows<Variable, VariableGroup> affected;
    std::vector<VariableGroup> row;
    for (const Variable variable : task.variables.ids()) {
        row.assign(task.is_changed[variable] && is_used[variable] ? 1 : 0, group_of(variable));
        std::ranges::transform(anchors[variable], std::back_inserter(row), group_of);
        std::ranges::sort(row);
        affected.add_row({row.begin(), std::unique(row.begin(), row.end())});
    }
    const auto list_members = [&](const auto& is_wanted) {
        return AppendableRows(Rows<VariableGroup, Variable>::grouped(count, [&](const auto& emit) {
            for (const Variable variable : task.variables.ids()) {
                for (const VariableGroup group :
                     is_wanted(variable) ? affected[variable] : std::span<VariableGroup>()) {
                    emit(group, variable);
                }
            }
        }));
    };
    members_ = list_members([](Variable /*variable*/) { return true; });
    levels_ = list_members([&](Variable each) { return task.is_changed[each] && task.variables.is_fluent(each); });
    affected_ = AppendableRows(std::move(affected));

    auto sorted = Rows<VariableGroup, VariableGroupUse>::grouped(count, [&](const auto& emit) {
        std::ranges::for_each(uses, [&](const auto& entry) { emit(group_of(entry.second), entry.first); });
    });
    sort_uses(sorted);
    group_uses_ = AppendableRows(std::move(sorted));
}

void VariableGroups::sort_uses(Rows<VariableGroup, VariableGroupUse>& sorted) const {
    const auto is_earlier = [this](const VariableGroupUse& a, const VariableGroupUse& b) { return comes_before(a, b); };
    for (const VariableGroup group : sorted.ids()) {
        if (!std::ranges::is_sorted(sorted[group], is_earlier)) {
            std::ranges::stable_sort(sorted[group], is_earlier);
        }
        if (!has_one_changing_variable(group)) {
            std::ranges::for_each(sorted[group], [](VariableGroupUse& use) { use.overwrites = false; });
        }
    }
}

bool VariableGroups::comes_before(const VariableGroupUse& a, const VariableGroupUse& b) const {
    const auto place_of = [this](const VariableGroupUse& use) {
        return std::tuple(
            use.event.valid() ? guards_->rank(guards_->group_of(use.event)) : std::pair(Time::max(), Group()), use.role,
            use.event);
    };
    return place_of(a) < place_of(b);
}

bool VariableGroups::has_one_changing_variable(VariableGroup group) const {
    return std::ranges::count_if(members_[group], [this](Variable each) -> bool { return task_->is_changed[each]; }) ==
           1;
}

VariableGroups::Changes VariableGroups::grow(StepId first, std::span<const Variable> newly_changed) {
    Changes changes;
    // A variable that was fixed now links the groups that it affects. A group of only fixed variables may split.
    std::vector<VariableGroupUse> loose;
    std::vector<std::pair<Variable, Variable>> links;
    for (const Variable variable : newly_changed) {
        for (const VariableGroup group : std::vector(affected_[variable].begin(), affected_[variable].end())) {
            const Variable namesake(group.index());
            if (!task_->is_changed[namesake] || std::ranges::binary_search(newly_changed, namesake)) {
                std::ranges::copy(dissolve(group, changes), std::back_inserter(loose));
            } else {
                std::erase(members_.edit(group), variable);
                links.emplace_back(variable, namesake);
            }
        }
        affected_.edit(variable).clear();
    }
    for (const auto& [variable, other] : links) {
        merge(group_of_changing(variable), group_of_changing(other), changes);
    }
    const auto take = [&](const VariableGroupUse& use, std::span<const Variable> variables) {
        add_use(use, variables, !task_->is_of_step(use.event) || task_->owner(use.event) < first, changes);
    };
    std::ranges::for_each(loose, [&](const VariableGroupUse& use) { collector_.collect_again(use, take); });
    collector_.collect_from(first, take);
    changes.extended.insert(changes.regrouped.begin(), changes.regrouped.end());
    return changes;
}

VariableGroup VariableGroups::group_of_changing(Variable variable) {
    if (affected_[variable].empty()) {
        add_member(VariableGroup(variable.index()), variable);
    }
    return affected_[variable].front();
}

void VariableGroups::add_member(VariableGroup group, Variable variable) {
    if (!std::ranges::binary_search(affected_[variable], group)) {
        insert_in_order(affected_.edit(variable), group);
        insert_in_order(members_.edit(group), variable);
        if (task_->is_changed[variable] && task_->variables.is_fluent(variable)) {
            insert_in_order(levels_.edit(group), variable);
        }
    }
}

void VariableGroups::add_use(const VariableGroupUse& use, std::span<const Variable> variables, bool is_old,
                             Changes& changes) {
    const Variable anchor = anchor_of(*task_, variables);
    VariableGroup group = task_->is_changed[anchor] ? group_of_changing(anchor) : VariableGroup(anchor.index());
    for (const Variable variable : variables) {
        group = task_->is_changed[variable] ? merge(group, group_of_changing(variable), changes) : group;
    }
    std::ranges::for_each(variables, [&](Variable variable) { add_member(group, variable); });
    std::vector<VariableGroupUse>& uses = group_uses_.edit(group);
    const auto is_earlier = [this](const VariableGroupUse& a, const VariableGroupUse& b) { return comes_before(a, b); };
    const auto added = uses.insert(std::ranges::upper_bound(uses, use, is_earlier), use);
    added->overwrites = use.overwrites && has_one_changing_variable(group);
    (is_old ? changes.regrouped : changes.extended).insert(group);
}

// Leaves the group empty, and returns its uses.
std::vector<VariableGroupUse> VariableGroups::dissolve(VariableGroup group, Changes& changes) {
    for (const Variable variable : std::exchange(members_.edit(group), {})) {
        std::erase(affected_.edit(variable), group);
    }
    levels_.edit(group).clear();
    changes.regrouped.insert(group);
    return std::exchange(group_uses_.edit(group), {});
}

VariableGroup VariableGroups::merge(VariableGroup a, VariableGroup b, Changes& changes) {
    if (a == b) {
        return a;
    }
    const auto [kept, gone] = std::minmax(a, b);
    const bool had_one_variable = has_one_changing_variable(kept);
    const std::vector members(members_[gone].begin(), members_[gone].end());
    const std::vector<VariableGroupUse> moved = dissolve(gone, changes);
    for (const Variable variable : members) {
        add_member(kept, variable);
    }
    (moved.empty() && !had_one_variable ? changes.extended : changes.regrouped).insert(kept);
    if (!moved.empty() || had_one_variable) {
        std::vector<VariableGroupUse>& uses = group_uses_.edit(kept);
        std::ranges::inplace_merge(uses, uses.insert(uses.end(), moved.begin(), moved.end()),
                                   [this](const auto& x, const auto& y) { return comes_before(x, y); });
        std::ranges::for_each(uses, [](VariableGroupUse& use) { use.overwrites = false; });
    }
    return kept;
}

}  // namespace leeway::dispatcher
