#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <span>
#include <utility>

#include "leeway/dispatcher/monitor/model_names.h"

namespace leeway::dispatcher {

// The values that a variable may have. A fact that may or may not hold has the range from 0 to 1.
struct Range {
    double low = 0;
    double high = 0;

    static Range exactly(double value) { return {value, value}; }
    bool is_wide() const { return low < high; }
    Range operator+(double amount) const { return {low + amount, high + amount}; }
    // These operators move each end by the same end of `other`.
    Range operator+(Range other) const { return {low + other.low, high + other.high}; }
    Range operator-(Range other) const { return {low - other.low, high - other.high}; }
    Range hull(Range other) const { return {std::min(low, other.low), std::max(high, other.high)}; }
};

enum class Truth : std::uint8_t { no, maybe, yes };

// Interval arithmetic on a task's expressions, conditions and effects. A result contains every value that is possible,
// and is wider than that only where an expression mentions one variable twice. Undefined values are NaN.
class RangeEvaluator {
public:
    using Lookup = std::function<Range(Variable)>;

    RangeEvaluator(const model::Task& task, Lookup range_of) : task_(&task), range_of_(std::move(range_of)) {}

    Range evaluate(model::ExpressionId expression, Time duration) const;
    Truth truth(model::Condition condition, Time duration) const;
    // Returns by how much an inequality holds at worst: negative if it may not, and NaN for any other condition.
    double margin(model::Condition condition, Time duration) const;
    // Returns the range of `target` after the effects of one event.
    Range outcome(std::span<const model::Effect> effects, Variable target, Time duration) const;
    // Returns a copy in which one variable has this exact value. It must not outlive this evaluator.
    RangeEvaluator with(Variable variable, double value) const;

private:
    Range take_operand(const model::Term*& next, double duration) const;
    Range excess(model::Condition comparison, Time duration) const;
    Truth truth_of_comparison(model::Condition comparison, Time duration) const;
    bool is_derived_from_unknown(Variable derived) const;
    Range outcome_from(double value, std::span<const model::Effect> effects, Variable target, Time duration) const;

    const model::Task* task_;
    Lookup range_of_;
};

// Returns whether the effect adds or subtracts an amount that does not depend on its own target.
bool is_plain_shift(const model::Task& task, const model::Effect& effect);
// Returns 0 if the expression does not mention the fluent, 1 if it is linear in the fluent, and otherwise 2.
int degree_in(const model::Task& task, model::ExpressionId expression, Variable fluent);

}  // namespace leeway::dispatcher
