#pragma once

#include <optional>
#include <span>

#include "leeway/model/task.h"

namespace leeway::model {

// Tolerance of <=, = and >=. VAL allows the same, because planners round.
inline constexpr double numeric_slack = 1e-4;
// Margin that < and > require, so that floating-point error in sums does not satisfy them.
inline constexpr double numeric_noise = 1e-9;

// Returns how far an inequality's margin may fall below 0 while it still surely holds. It is negative for < and >.
// Half the slack is reserved for rounding, when the same sum is taken in another order.
inline double allowance_of(Comparator comparator) {
    return (is_strict(comparator) ? -0.5 : 0.5) * numeric_slack;
}

// Applies a binary arithmetic operation.
double combine(Operation operation, double left, double right);
// Compares within the tolerances above. Returns false if a side is undefined.
bool compare(Comparator comparator, double left, double right);

// The value of every fact and fluent at one moment. The value of a true derived fact is its position in the order of
// derivation, from 1, so that a proof without cycles can be found for it.
class State {
public:
    explicit State(const Task& task);

    // Gives the variables that the task has gained their initial values.
    void grow();

    double operator[](Variable variable) const { return values_[variable]; }
    double& operator[](Variable variable) { return values_[variable]; }
    const IdVector<Variable, double>& values() const { return values_; }
    bool is_true(Variable fact) const { return values_[fact] != 0; }

    // Returns NaN for an undefined fluent, a division by zero or an overflow. `span` is ?duration or total-time.
    double evaluate(ExpressionId expression, Time span) const;
    bool holds(Condition condition, Time duration) const;
    std::optional<Condition> first_unmet(std::span<const Condition> conditions, Time duration) const;

    // Returns the duration nearest to `preferred` that the domain allows if the step starts now.
    // Returns nothing if that duration is undefined, negative or too long for a Time.
    std::optional<Time> allowed_duration(StepId step, Time preferred) const;

private:
    double take_value(const Term*& next, double span) const;

    const Task* task_;
    IdVector<Variable, double> values_;
};

}  // namespace leeway::model
