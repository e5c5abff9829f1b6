#include "leeway/model/state.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "leeway/model/growth.h"

namespace leeway::model {

double combine(Operation operation, double left, double right) {
    switch (operation) {
        case Operation::add:
            return left + right;
        case Operation::subtract:
            return left - right;
        case Operation::multiply:
            return left * right;
        default:
            return left / right;
    }
}

bool compare(Comparator comparator, double left, double right) {
    const double excess = left - right;
    switch (comparator) {
        case Comparator::less:
            return excess < -numeric_noise;
        case Comparator::at_most:
            return excess <= numeric_slack;
        case Comparator::equal:
            return std::abs(excess) < numeric_slack;
        case Comparator::at_least:
            return excess >= -numeric_slack;
        case Comparator::greater:
            return excess > numeric_noise;
        default:
            return std::abs(excess) >= numeric_slack;
    }
}

State::State(const Task& task) : task_(&task) {
    values_.reserve(room_for(task, task.initial_values.size()));
    values_ = task.initial_values;
}

void State::grow() {
    while (values_.size() < task_->initial_values.size()) {
        values_.add(task_->initial_values[Variable(values_.size())]);
    }
}

double State::evaluate(ExpressionId expression, Time span) const {
    const Term* next = task_->expressions[expression].data();
    return take_value(next, span.units());
}

double State::take_value(const Term*& next, double span) const {
    const Term& term = *next++;
    switch (term.operation) {
        case Operation::number:
            return term.number;
        case Operation::fluent:
            return values_[term.fluent];
        case Operation::duration:
        case Operation::total_time:
            return span;
        case Operation::negate:
            return -take_value(next, span);
        default:
            break;
    }
    double value = take_value(next, span);
    for (std::uint32_t operand = 1; operand < term.operand_count; ++operand) {
        value = combine(term.operation, value, take_value(next, span));
    }
    return std::isfinite(value) ? value : std::numeric_limits<double>::quiet_NaN();
}

bool State::holds(Condition condition, Time duration) const {
    if (condition.is_literal()) {
        return is_true(condition.fact()) == condition.wanted();
    }
    if (condition.is_formula()) {
        const auto part_holds = [&](Condition part) { return holds(part, duration); };
        const std::span<const Condition> parts = task_->formulas[condition.formula()];
        return condition.kind == Condition::Kind::all_of ? std::ranges::all_of(parts, part_holds)
                                                         : std::ranges::any_of(parts, part_holds);
    }
    if (condition.kind != Condition::Kind::comparison) {
        return condition.kind == Condition::Kind::always;
    }
    const Comparison& comparison = task_->comparisons[condition.comparison()];
    return compare(comparison.comparator, evaluate(comparison.left, duration), evaluate(comparison.right, duration));
}

std::optional<Condition> State::first_unmet(std::span<const Condition> conditions, Time duration) const {
    for (const Condition each : conditions) {
        if (each.is_literal() ? is_true(each.fact()) != each.wanted() : !holds(each, duration)) {
            return each;
        }
    }
    return std::nullopt;
}

std::optional<Time> State::allowed_duration(StepId step, Time preferred) const {
    Time duration = preferred;
    for (const DurationBound& bound : task_->duration_bounds[start_of(step)]) {
        const double value = evaluate(bound.value, preferred);
        const bool is_lower = bound.comparator == Comparator::at_least || bound.comparator == Comparator::greater;
        if ((is_lower && value <= duration.units()) ||
            (is_upper_bound(bound.comparator) && value >= duration.units())) {
            continue;
        }
        const std::optional<Time> limit = Time::from_units(value);
        if (!limit || value < -numeric_slack) {
            return std::nullopt;
        }
        duration = std::max(*limit, Time());
    }
    return duration;
}

}  // namespace leeway::model
