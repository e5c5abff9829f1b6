#include "leeway/model/remainder.h"

#include <algorithm>

#include "leeway/model/describe.h"
#include "leeway/model/uses.h"
#include "leeway/support/errors.h"

namespace leeway::model {
namespace {

template <class IdType, class Value, class IsKept>
Rows<IdType, Value> rows_where(const Rows<IdType, Value>& rows, const IsKept& is_kept) {
    Rows<IdType, Value> kept;
    for (const IdType id : rows.ids()) {
        kept.add_row(is_kept(id) ? rows[id] : std::span<const Value>());
    }
    return kept;
}

Condition negation_of(Task& task, Condition condition) {
    using Kind = Condition::Kind;
    if (condition.is_literal()) {
        return Condition::literal(condition.fact(), !condition.wanted());
    }
    if (condition.kind == Kind::comparison) {
        Comparison comparison = task.comparisons[condition.comparison()];
        comparison.comparator = negated(comparison.comparator);
        return {Kind::comparison, static_cast<std::uint32_t>(task.comparisons.add(comparison).index())};
    }
    std::vector<Condition> parts;
    if (condition.is_formula()) {
        parts.assign(task.formulas[condition.formula()].begin(), task.formulas[condition.formula()].end());
    }
    std::ranges::for_each(parts, [&](Condition& part) { part = negation_of(task, part); });
    const bool is_conjunction = condition.kind == Kind::all_of || condition.kind == Kind::always;
    return {is_conjunction ? Kind::any_of : Kind::all_of,
            static_cast<std::uint32_t>(task.formulas.add_row(parts).index())};
}

bool awaits_response(std::span<const Episode> episodes) {
    bool is_asked = false;
    for (const Episode& episode : episodes) {
        is_asked = !episode.holds[1] && (is_asked || episode.holds[0]);
    }
    return is_asked;
}

void add_open_part(Task& rest, const Constraint& constraint, std::span<const Episode> episodes, Time now) {
    const auto has_held = [&](std::size_t which) {
        return std::ranges::any_of(episodes, [&](const Episode& episode) { return episode.holds.at(which); });
    };
    const Modality modality = constraint.modality;
    if (((modality == Modality::sometime || modality == Modality::within) && has_held(0)) ||
        (modality == Modality::sometime_before && has_held(1)) ||
        (modality == Modality::hold_during && constraint.times[1] <= now)) {
        return;
    }
    if (modality == Modality::at_most_once && has_held(0) && !episodes.back().holds[0]) {
        const Condition never_again = negation_of(rest, constraint.conditions[0]);
        rest.constraints.push_back({Modality::always, {}, {never_again}});
        return;
    }
    if (modality == Modality::always_within && awaits_response(episodes)) {
        throw InputError("the plan cannot be changed until " + describe(rest, constraint) + " has had its answer");
    }
    if (modality == Modality::sometime_after && awaits_response(episodes)) {
        rest.constraints.push_back({Modality::sometime, {}, {constraint.conditions[1]}});
    }
    rest.constraints.push_back(constraint);
}

Effect effect_towards(Task& rest, Variable variable, double value) {
    if (!rest.variables.is_fluent(variable)) {
        return {value != 0 ? Change::add : Change::remove, variable};
    }
    const Term amount{.number = value - rest.initial_values[variable]};
    return {Change::increase, variable, rest.expressions.add_row(std::array{amount})};
}

}  // namespace

Task remainder_of(const Task& task, const ExecutionState& execution) {
    Task rest = task;
    rest.initial_values = execution.values;
    const auto is_ahead = [&](EventId event) {
        return !execution.is_past[event] && (task.is_timed(event) || !execution.stopping.contains(task.owner(event)));
    };
    const auto goes_on = [&](StepId span) { return is_ahead(end_of(span)); };
    rest.conditions = rows_where(task.conditions, is_ahead);
    rest.duration_bounds = rows_where(task.duration_bounds, [&](EventId event) {
        return task.is_of_step(event) && is_ahead(start_of(step_of(event)));
    });
    rest.invariants = rows_where(task.invariants, goes_on);
    rest.flows = rows_where(task.flows, goes_on);
    rest.latches = rows_where(task.latches, goes_on);
    for (const StepId span : task.spans()) {
        for (Latch& latch : rest.latches[span]) {
            latch.at_start = is_ahead(start_of(span)) ? latch.at_start : Condition::literal(latch.flag, true);
        }
    }
    rest.effects = {};
    for (const EventId event : task.effects.ids()) {
        if (const auto stop = task.is_end(event) ? execution.stopping.find(step_of(event)) : execution.stopping.end();
            stop != execution.stopping.end()) {
            for (const auto& [variable, value] : stop->second) {
                rest.effects.push(effect_towards(rest, variable, value));
            }
        }
        rest.effects.add_row(is_ahead(event) ? task.effects[event] : std::span<const Effect>());
    }
    if (!execution.traces.empty()) {
        rest.constraints.clear();
        for (std::size_t at = 0; at < task.constraints.size(); ++at) {
            if (!execution.waived.contains(at)) {
                add_open_part(rest, task.constraints[at], execution.traces[at], execution.now);
            }
        }
    }
    list_accesses(rest);
    return rest;
}

void rewind_flows(Task& remainder, StepId step, Time duration, Time elapsed) {
    if (remainder.flows[step].empty()) {
        return;
    }
    const State state(remainder);
    for (const Effect& flow : remainder.flows[step]) {
        const double amount =
            state.holds(flow.when, duration) ? state.evaluate(flow.value, duration) * elapsed.units() : 0;
        remainder.initial_values[flow.target] += flow.change == Change::increase ? -amount : amount;
    }
}

void drop_numeric_conditions(Task& remainder) {
    const ExpressionId zero = remainder.expressions.add_row(std::array{Term()});
    std::ranges::fill(remainder.comparisons, Comparison{Comparator::at_least, zero, zero});
    remainder.duration_bounds = rows_where(remainder.duration_bounds, [&](EventId event) {
        bool is_fixed = true;
        for (const DurationBound& bound : remainder.duration_bounds[event]) {
            remainder.for_each_variable(bound.value,
                                        [&](Variable each) { is_fixed = is_fixed && !remainder.is_changed[each]; });
        }
        return is_fixed;
    });
    list_accesses(remainder);
}

}  // namespace leeway::model
