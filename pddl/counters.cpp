#include "leeway/pddl/counters.h"

#include <fmt/core.h>

#include <cmath>

#include "leeway/model/describe.h"

namespace leeway::pddl {
namespace {

// Finds the counters. It scans the whole domain, since a later plan may read a function that this plan only changes.
class FunctionUses {
public:
    FunctionUses(const Domain& domain, const std::vector<lifted::Constraint>& constraints,
                 const std::vector<lifted::Condition>& goal)
        : is_read_(domain.functions.size()), is_shifted_(domain.functions.size()) {
        note_each(domain.schemas);
        for (const std::vector<lifted::Rule>& rules : domain.rules) {
            note_each(rules);
        }
        note_each(domain.constraints);
        note_each(constraints);
        note_each(goal);
    }

    bool is_counter(SymbolId function) const { return is_shifted_[function] && !is_read_[function]; }

private:
    void note_each(const auto& parts) {
        for (const auto& part : parts) {
            note(part);
        }
    }

    void note(const lifted::Rule& rule) { note_each(rule.body); }
    void note(const lifted::DurationBound& bound) { note_each(bound.value); }

    void note(const lifted::Term& term) {
        if (term.operation == Operation::fluent) {
            is_read_[term.fluent.symbol] = true;
        }
    }

    void note(const lifted::Condition& condition) {
        note_each(condition.left);
        note_each(condition.right);
        note_each(condition.parts);
    }

    void note(const lifted::Effect& effect) {
        if (is_shift(effect.change)) {
            is_shifted_[effect.target.symbol] = true;
        }
        note_each(effect.value);
        note_each(effect.context.when);
        note_each(effect.context.when_started);
        note_each(effect.context.when_throughout);
    }

    void note(const lifted::Event& event) {
        note_each(event.conditions);
        note_each(event.effects);
        note_each(event.duration_bounds);
    }

    void note(const lifted::Schema& action) {
        note(action.start);
        note(action.end);
        note_each(action.invariants);
        note_each(action.flows);
        for (const lifted::Part& part : action.parts) {
            note(part.event);
            note_each(part.invariants);
        }
    }

    void note(const lifted::Constraint& constraint) {
        note_each(constraint.conditions[0]);
        note_each(constraint.conditions[1]);
    }

    IdVector<SymbolId, bool> is_read_;
    IdVector<SymbolId, bool> is_shifted_;
};

}  // namespace

IdVector<SymbolId, bool> find_counters(const Domain& domain, const std::vector<lifted::Constraint>& constraints,
                                       const std::vector<lifted::Condition>& goal) {
    const FunctionUses uses(domain, constraints, goal);
    IdVector<SymbolId, bool> is_counter;
    for (const SymbolId function : domain.functions.ids()) {
        is_counter.add(uses.is_counter(function));
    }
    return is_counter;
}

void start_counters_at_zero(Task& task, std::size_t first_variable, const IdVector<SymbolId, bool>& is_counter,
                            const SourceText& problem_source) {
    Variable first;
    std::size_t count = 0;
    for (std::size_t index = first_variable; index < task.variables.size(); ++index) {
        const Variable variable(index);
        if (std::isnan(task.initial_values[variable]) && is_counter[task.variables.symbol(variable).id]) {
            task.initial_values[variable] = 0;
            first = count++ == 0 ? variable : first;
        }
    }
    if (count > 0) {
        task.notices.push_back(fmt::format("{}: no initial value for {}{}, which no condition reads; counting from 0",
                                           problem_source.name(), describe(task, first),
                                           count > 1 ? fmt::format(" and {} more", count - 1) : ""));
    }
}

}  // namespace leeway::pddl
