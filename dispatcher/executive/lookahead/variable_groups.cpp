#include "leeway/dispatcher/executive/lookahead/variable_groups.h"

#include <algorithm>

#include "leeway/model/uses.h"
#include "leeway/support/disjoint_sets.h"

namespace leeway::dispatcher {
namespace {

using model::Condition;
using Role = VariableGroupUse::Role;

// Lists the uses, and joins the variables of each use into one set (union-find).
class UseCollector {
public:
    struct Entry {
        VariableGroupUse group_use;
        Variable anchor;
    };

    explicit UseCollector(const model::Task& task)
        : task_(task), basics_(task), is_read_(task.variables.size()), sets_(task.variables.size()) {
        entries.reserve(task.conditions.value_count() + task.effects.value_count() +
                        (2 * task.invariants.value_count()));
        for (const EventId event : task.events()) {
            gather_reads(event);
        }
        for (const Condition goal : task.goal) {
            include(goal);
            close({.condition = goal});
        }
        // A cost that nothing reads would otherwise tie together all that feeds it.
        for_each_effect([&](EventId event, const model::Effect& effect) {
            include_inputs(event, effect);
            std::ranges::for_each(variables_, [&](Variable input) { is_read_[input] = true; });
            variables_.clear();
        });
        for_each_effect([&](EventId event, const model::Effect& effect) { gather_write(event, effect); });
    }

    Variable root(Variable variable) { return sets_.find(variable); }

    std::vector<Entry> entries;
    std::vector<std::pair<Variable, Variable>> anchors;  // Each unchanging variable, with the anchor of a use of it.

private:
    template <class Visit>
    void for_each_effect(const Visit& visit) const {
        for (const EventId event : task_.events()) {
            for (const std::span<const model::Effect> effects : {task_.effects[event], task_.flows_at(event)}) {
                std::ranges::for_each(effects, [&](const model::Effect& effect) { visit(event, effect); });
            }
        }
    }

    void gather_reads(EventId event) {
        for (const Condition condition : task_.conditions[event]) {
            include(condition);
            close({event, Role::needs, false, condition});
        }
        if (!task_.is_of_step(event)) {
            return;
        }
        for (const Condition invariant : task_.invariants[model::step_of(event)]) {
            include(invariant);
            close({event, task_.is_start(event) ? Role::opens : Role::closes, false, invariant});
        }
        if (task_.is_release(event)) {
            include_duration(model::step_of(event));
            close({event, Role::times});
        }
    }

    void gather_write(EventId event, const model::Effect& effect) {
        if (!is_read_[effect.target]) {
            return;
        }
        include_inputs(event, effect);
        const bool replaces = !model::is_numeric(effect.change) || effect.change == model::Change::assign;
        const bool overwrites = replaces && effect.when.kind == Condition::Kind::always &&
                                std::ranges::count(variables_, effect.target) == 0;
        variables_.push_back(effect.target);
        close({event, Role::writes, overwrites});
        if (task_.is_end(event) && !task_.latches[model::step_of(event)].empty()) {
            entries.push_back({{model::start_of(model::step_of(event)), Role::writes}, effect.target});
        }
    }

    void include(Condition condition) {
        const std::span<const Variable> some = basics_.all_of(condition);
        variables_.insert(variables_.end(), some.begin(), some.end());
    }

    void include(model::ExpressionId expression) {
        task_.for_each_variable(expression, [&](Variable fluent) { variables_.push_back(fluent); });
    }

    void include_duration(StepId step) {
        for (const model::DurationBound& bound : task_.duration_bounds[model::start_of(step)]) {
            include(bound.value);
        }
    }

    void include_inputs(EventId event, const model::Effect& effect) {
        include(effect.when);
        if (model::is_numeric(effect.change)) {
            include(effect.value);
        }
        if (!task_.is_of_step(event)) {
            return;
        }
        const StepId span = model::step_of(event);
        if (model::is_numeric(effect.change) &&
            (task_.reads_duration(effect.value) || task_.is_flowing[effect.target])) {
            include_duration(task_.owner(span));
        }
        for (const model::Latch& latch :
             effect.when.kind == Condition::Kind::always ? std::span<const model::Latch>() : task_.latches[span]) {
            include(latch.at_start);
            include(latch.throughout);
        }
    }

    void close(const VariableGroupUse& group_use) {
        if (variables_.empty()) {
            return;
        }
        const auto changing = std::ranges::find_if(variables_, [&](Variable v) -> bool { return task_.is_changed[v]; });
        const Variable anchor = changing != variables_.end() ? *changing : variables_.front();
        for (const Variable variable : variables_) {
            is_read_[variable] = true;
            if (task_.is_changed[variable]) {
                sets_.join(variable, anchor);
            } else {
                anchors.emplace_back(variable, anchor);
            }
        }
        entries.push_back({group_use, anchor});
        variables_.clear();
    }

    const model::Task& task_;
    model::BasicVariables basics_;
    IdVector<Variable, bool> is_read_;
    DisjointSets<Variable> sets_;
    std::vector<Variable> variables_;
};

}  // namespace

VariableGroups::VariableGroups(const model::Task& task, const Guards& guards) {
    UseCollector collector(task);
    IdVector<Variable, VariableGroup> variable_group_of_root(task.variables.size());
    IdVector<VariableGroup, std::uint32_t> sizes;
    for (const UseCollector::Entry& entry : collector.entries) {
        if (VariableGroup& variable_group = variable_group_of_root[collector.root(entry.anchor)];
            !variable_group.valid()) {
            variable_group = sizes.add(0);
        }
    }
    const auto variable_group_of = [&](Variable variable) { return variable_group_of_root[collector.root(variable)]; };
    std::vector<std::pair<Variable, VariableGroup>> affected;
    for (const Variable variable : task.variables.ids()) {
        if (const VariableGroup variable_group = variable_group_of(variable);
            variable_group.valid() && task.is_changed[variable]) {
            affected.emplace_back(variable, variable_group);
            ++sizes[variable_group];
        }
    }
    levels_ = Rows<VariableGroup, Variable>::grouped(sizes.size(), [&](const auto& emit) {
        for (const auto& [variable, variable_group] : affected) {
            if (task.variables.is_fluent(variable)) {
                emit(variable_group, variable);
            }
        }
    });
    for (const auto& [variable, anchor] : collector.anchors) {
        affected.emplace_back(variable, variable_group_of(anchor));
    }
    auto with_repeats = rows_of(task.variables.size(), affected);
    for (const Variable variable : with_repeats.ids()) {
        const std::span<VariableGroup> variable_groups = with_repeats[variable];
        std::ranges::sort(variable_groups);
        affected_.add_row({variable_groups.begin(), std::unique(variable_groups.begin(), variable_groups.end())});
    }

    group_uses_ = Rows<VariableGroup, VariableGroupUse>::grouped(sizes.size(), [&](const auto& emit) {
        for (auto [group_use, anchor] : collector.entries) {
            group_use.overwrites = group_use.overwrites && sizes[variable_group_of(anchor)] == 1;
            emit(variable_group_of(anchor), group_use);
        }
    });
    const auto place_of = [&](const VariableGroupUse& each) {
        return std::pair(
            each.event.valid() ? guards.rank(guards.group_of(each.event)) : std::pair(Time::max(), Group()), each.role);
    };
    for (const VariableGroup variable_group : group_uses_.ids()) {
        if (!std::ranges::is_sorted(group_uses_[variable_group], {}, place_of)) {
            std::ranges::stable_sort(group_uses_[variable_group], {}, place_of);
        }
    }
}

}  // namespace leeway::dispatcher
