#include "leeway/dispatcher/monitor/range_evaluator.h"

#include <cmath>
#include <limits>
#include <set>
#include <vector>

#include "leeway/model/state.h"

namespace leeway::dispatcher {

using model::Change;
using model::Comparator;
using model::Condition;
using model::Operation;

namespace {

Range combine_ranges(Operation operation, Range left, Range right) {
    const Range undefined = Range::exactly(std::numeric_limits<double>::quiet_NaN());
    if (operation == Operation::divide && right.low <= 0 && right.high >= 0) {
        return undefined;
    }
    Range result = Range::exactly(model::combine(operation, left.low, right.low));
    for (const auto& [first, second] :
         {std::pair(left.low, right.high), std::pair(left.high, right.low), std::pair(left.high, right.high)}) {
        result = result.hull(Range::exactly(model::combine(operation, first, second)));
    }
    return std::isfinite(result.low) && std::isfinite(result.high) ? result : undefined;
}

Range apply_change(Change change, Range before, Range operand) {
    switch (change) {
        case Change::add:
            return Range::exactly(1);
        case Change::remove:
            return Range::exactly(0);
        case Change::increase:
            return combine_ranges(Operation::add, before, operand);
        case Change::decrease:
            return combine_ranges(Operation::subtract, before, operand);
        case Change::assign:
            return operand;
        default:
            return combine_ranges(change == Change::scale_up ? Operation::multiply : Operation::divide, before,
                                  operand);
    }
}

}  // namespace

RangeEvaluator RangeEvaluator::with(Variable variable, double value) const {
    return {*task_, [this, variable, value](Variable each) {
                return each == variable ? Range::exactly(value) : range_of_(each);
            }};
}

Range RangeEvaluator::evaluate(model::ExpressionId expression, Time duration) const {
    const model::Term* next = task_->expressions[expression].data();
    return take_operand(next, duration.units());
}

Range RangeEvaluator::take_operand(const model::Term*& next, double duration) const {
    const model::Term& term = *next++;
    switch (term.operation) {
        case Operation::number:
            return Range::exactly(term.number);
        case Operation::fluent:
            return range_of_(term.fluent);
        case Operation::duration:
        case Operation::total_time:
            return Range::exactly(duration);
        case Operation::negate:
            return combine_ranges(Operation::subtract, {}, take_operand(next, duration));
        default:
            break;
    }
    Range value = take_operand(next, duration);
    for (std::uint32_t operand = 1; operand < term.operand_count; ++operand) {
        value = combine_ranges(term.operation, value, take_operand(next, duration));
    }
    return value;
}

Truth RangeEvaluator::truth(Condition condition, Time duration) const {
    if (condition.is_literal()) {
        const Range range = range_of_(condition.fact());
        if (range.is_wide() || (task_->is_derived(condition.fact()) && is_derived_from_unknown(condition.fact()))) {
            return Truth::maybe;
        }
        return (range.low != 0) == condition.wanted() ? Truth::yes : Truth::no;
    }
    if (condition.is_formula()) {
        const bool is_conjunction = condition.kind == Condition::Kind::all_of;
        Truth result = is_conjunction ? Truth::yes : Truth::no;
        for (const Condition part : task_->formulas[condition.formula()]) {
            const Truth each = truth(part, duration);
            result = is_conjunction ? std::min(result, each) : std::max(result, each);
        }
        return result;
    }
    if (condition.kind == Condition::Kind::comparison) {
        return truth_of_comparison(condition, duration);
    }
    return condition.kind == Condition::Kind::always ? Truth::yes : Truth::no;
}

// Returns the comparison's left side minus its right side.
Range RangeEvaluator::excess(Condition comparison, Time duration) const {
    const model::Comparison& sides = task_->comparisons[comparison.comparison()];
    return combine_ranges(Operation::subtract, evaluate(sides.left, duration), evaluate(sides.right, duration));
}

Truth RangeEvaluator::truth_of_comparison(Condition comparison, Time duration) const {
    const Comparator comparator = task_->comparisons[comparison.comparison()].comparator;
    const auto [low, high] = excess(comparison, duration);
    const bool holds = model::compare(comparator, low, 0);
    // For = and its negation, the result at zero can differ from the result at both ends of the range.
    const double nearest_to_zero = low < high ? std::clamp(0.0, low, high) : low;
    if (holds != model::compare(comparator, high, 0) || holds != model::compare(comparator, nearest_to_zero, 0)) {
        return Truth::maybe;
    }
    return holds ? Truth::yes : Truth::no;
}

// A derived fact is known only if all that it may be derived from is.
bool RangeEvaluator::is_derived_from_unknown(Variable derived) const {
    bool is_unknown = false;
    std::set<Variable> seen{derived};
    for (std::vector<Variable> open{derived}; !open.empty() && !is_unknown;) {
        const Variable fact = open.back();
        open.pop_back();
        task_->for_each_leaf(task_->derivations.bodies[fact], [&](Condition leaf) {
            if (!leaf.is_literal() || !task_->is_derived(leaf.fact())) {
                is_unknown = is_unknown || truth(leaf, Time()) == Truth::maybe;
            } else if (seen.insert(leaf.fact()).second) {
                open.push_back(leaf.fact());
            }
        });
    }
    return is_unknown;
}

double RangeEvaluator::margin(Condition condition, Time duration) const {
    const Comparator comparator = condition.kind == Condition::Kind::comparison
                                      ? task_->comparisons[condition.comparison()].comparator
                                      : Comparator::equal;
    if (comparator == Comparator::equal || comparator == Comparator::unequal) {
        return std::nan("");
    }
    return is_upper_bound(comparator) ? -excess(condition, duration).high : excess(condition, duration).low;
}

// The two ends of the target's range are evaluated separately, so that filling a tank to capacity leaves it exact.
Range RangeEvaluator::outcome(std::span<const model::Effect> effects, Variable target, Time duration) const {
    const Range before = range_of_(target);
    const Range from_low = outcome_from(before.low, effects, target, duration);
    return before.is_wide() ? from_low.hull(outcome_from(before.high, effects, target, duration)) : from_low;
}

Range RangeEvaluator::outcome_from(double value, std::span<const model::Effect> effects, Variable target,
                                   Time duration) const {
    const RangeEvaluator operands = with(target, value);
    Range result = Range::exactly(value);
    for (const bool deletes : {true, false}) {  // Deletes go before adds.
        for (const model::Effect& effect : effects) {
            const bool is_in_turn = effect.target == target && (effect.change == Change::remove) == deletes;
            if (const Truth fires = is_in_turn ? truth(effect.when, duration) : Truth::no; fires != Truth::no) {
                const Range operand =
                    model::is_numeric(effect.change) ? operands.evaluate(effect.value, duration) : Range();
                const Range changed = apply_change(effect.change, result, operand);
                result = fires == Truth::yes ? changed : changed.hull(result);
            }
        }
    }
    return result;
}

bool is_plain_shift(const model::Task& task, const model::Effect& effect) {
    return is_shift(effect.change) && degree_in(task, effect.value, effect.target) == 0;
}

int degree_in(const model::Task& task, model::ExpressionId expression, Variable fluent) {
    const model::Term* next = task.expressions[expression].data();
    return take_degree(next, [&](Variable each) { return each == fluent; });
}

}  // namespace leeway::dispatcher
