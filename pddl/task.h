#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "leeway/pddl/access.h"
#include "leeway/pddl/printed_plan.h"
#include "leeway/pddl/variables.h"
#include "leeway/stn/network.h"

namespace leeway::pddl {

// The start and the end of each step in turn, then the timed literals. They keep these numbers in temporal networks.
using EventId = stn::Timepoint;
using ExpressionId = Id<struct ExpressionTag>;
using ComparisonId = Id<struct ComparisonTag>;

inline EventId start_of(StepId step) {
    return EventId(2 * step.index());
}

inline EventId end_of(StepId step) {
    return EventId((2 * step.index()) + 1);
}

inline StepId step_of(EventId event) {
    return StepId(event.index() / 2);
}

struct Term {
    Operation operation = Operation::number;
    std::uint32_t operand_count = 0;
    Variable fluent;
    double number = 0;
};

struct Comparison {
    Comparator comparator = Comparator::equal;
    ExpressionId left;
    ExpressionId right;
};

struct Condition {
    enum class Kind : std::uint8_t { is_true, is_false, comparison, impossible };

    Kind kind = Kind::is_true;
    std::uint32_t index = 0;  // Into the task's variables, comparisons or impossibilities.

    bool is_literal() const { return kind == Kind::is_true || kind == Kind::is_false; }
    bool wanted() const { return kind == Kind::is_true; }
    Variable fact() const { return Variable(index); }
    ComparisonId comparison() const { return ComparisonId(index); }
};

struct Effect {
    Change change = Change::add;
    Variable target;
    ExpressionId value;  // Of a numeric change.
};

struct DurationBound {
    Comparator comparator = Comparator::equal;
    ExpressionId value;
};

// A plan with its domain and problem, ground for the plan's own actions.
struct Task {
    Domain domain;
    Named<ObjectId, Object> objects;
    PrintedPlan plan;

    Variables variables;
    IdVector<Variable, double> initial_values;  // A fact is 1 or 0; an undefined fluent is NaN.
    IdVector<Variable, bool> is_changed;        // By some event.
    Rows<ExpressionId, Term> expressions;
    IdVector<ComparisonId, Comparison> comparisons;
    std::vector<std::string> impossibilities;  // Equalities of objects that are false, as text.

    Rows<EventId, Condition> conditions;
    Rows<EventId, DurationBound> duration_bounds;
    Rows<EventId, Effect> effects;
    Rows<EventId, Access> accesses;  // One for each variable that the event touches and some event changes.
    Rows<StepId, Condition> invariants;
    std::vector<Time> literal_times;  // Of the timed literals, ascending. Each has one effect.
    std::vector<Condition> goal;
    ExpressionId metric;  // Invalid if there is none.

    std::vector<std::string> notices;  // What the readers passed over.

    std::size_t step_count() const { return plan.steps.size(); }
    IdRange<StepId> steps() const { return plan.steps.ids(); }
    const Action& action(StepId step) const { return domain.actions[plan.steps[step].action]; }
    bool is_durative(StepId step) const { return action(step).durative; }

    // The event whose conditions must hold when the step is released.
    EventId opening_event(StepId step) const { return is_durative(step) ? start_of(step) : end_of(step); }

    std::size_t event_count() const { return (2 * step_count()) + literal_times.size(); }
    IdRange<EventId> events() const { return IdRange<EventId>(event_count()); }
    // These four also take a timepoint that is no event.
    bool is_of_step(EventId event) const { return event.index() < 2 * step_count(); }
    bool is_start(EventId event) const { return is_of_step(event) && event.index() % 2 == 0; }
    bool is_end(EventId event) const { return is_of_step(event) && event.index() % 2 == 1; }
    bool is_timed(EventId event) const { return !is_of_step(event) && event.index() < event_count(); }
    EventId timed_event(std::size_t literal) const { return EventId((2 * step_count()) + literal); }
    std::size_t literal_of(EventId timed) const { return timed.index() - (2 * step_count()); }
    Time fixed_time(EventId timed) const { return literal_times[literal_of(timed)]; }

    // Calls `visit(variable)` for each mention.
    template <class Visit>
    void for_each_variable(ExpressionId expression, const Visit& visit) const {
        for (const Term& term : expressions[expression]) {
            if (term.operation == Operation::fluent) {
                visit(term.fluent);
            }
        }
    }

    template <class Visit>
    void for_each_variable(Condition condition, const Visit& visit) const {
        if (condition.is_literal()) {
            visit(condition.fact());
        } else if (condition.kind == Condition::Kind::comparison) {
            for_each_variable(comparisons[condition.comparison()].left, visit);
            for_each_variable(comparisons[condition.comparison()].right, visit);
        }
    }

    // The fluents whose exact value matters to the event: those that feed its duration or the value of an effect.
    template <class Visit>
    void for_each_input(EventId event, const Visit& visit) const {
        for (const DurationBound& bound : duration_bounds[event]) {
            for_each_variable(bound.value, visit);
        }
        for (const Effect& effect : effects[event]) {
            if (is_numeric(effect.change)) {
                for_each_variable(effect.value, visit);
            }
        }
    }
};

}  // namespace leeway::pddl
