#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "leeway/model/access.h"
#include "leeway/model/operators.h"
#include "leeway/model/printed_plan.h"
#include "leeway/model/signature.h"
#include "leeway/model/variables.h"
#include "leeway/stn/network.h"
#include "leeway/support/rows.h"

namespace leeway::model {

// A *span* is a step of the plan, or a point or interval inside a step. Inner spans are numbered after the steps.
// The events are the start and the end of each span in turn, then the timed literals. An event has the same number as
// its timepoint in temporal networks.
// When a task grows, its objects, variables, conditions and steps keep their ids, and so do the steps' starts and ends.
// Inner spans and timed literals keep their places in `inner_spans` and `literal_times`; see `Renumbering`.
// *Spare* span ids may lie between the steps and the inner spans, so that steps can be added with nothing moving. They
// have empty rows. A task without them is *dense*.
using EventId = stn::Timepoint;
using ExpressionId = Id<struct ExpressionTag>;
using ComparisonId = Id<struct ComparisonTag>;
using FormulaId = Id<struct FormulaTag>;
using StratumId = Id<struct StratumTag>;

inline EventId start_of(StepId span) {
    return EventId(2 * span.index());
}

inline EventId end_of(StepId span) {
    return EventId((2 * span.index()) + 1);
}

inline StepId step_of(EventId event) {
    return StepId(event.index() / 2);
}

// The ids below `count`, without those from `gap_begin` up to `gap_end`, for a range-based loop.
template <class IdType>
struct GappedIdRange {
    struct Iterator {
        std::size_t index;
        std::size_t gap_begin;
        std::size_t gap_end;

        IdType operator*() const { return IdType(index); }
        void operator++() { index = index + 1 == gap_begin ? gap_end : index + 1; }
        bool operator==(const Iterator& other) const { return index == other.index; }
    };

    Iterator begin() const { return {gap_begin == 0 ? gap_end : 0, gap_begin, gap_end}; }
    Iterator end() const { return {count, gap_begin, gap_end}; }
    std::size_t size() const { return count - (gap_end - gap_begin); }

    std::vector<IdType> to_vector() const {
        std::vector<IdType> ids;
        ids.reserve(size());
        for (const IdType id : *this) {
            ids.push_back(id);
        }
        return ids;
    }

    std::size_t gap_begin;
    std::size_t gap_end;
    std::size_t count;
};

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

// A ground condition in negation normal form, with quantifiers expanded. The default value always holds.
struct Condition {
    enum class Kind : std::uint8_t { always, is_true, is_false, comparison, impossible, all_of, any_of };

    Kind kind = Kind::always;
    std::uint32_t index = 0;  // Index into the task's variables, comparisons, impossibilities or formulas.

    static Condition literal(Variable fact, bool value) {
        return {value ? Kind::is_true : Kind::is_false, static_cast<std::uint32_t>(fact.index())};
    }

    bool is_literal() const { return kind == Kind::is_true || kind == Kind::is_false; }
    bool is_formula() const { return kind == Kind::all_of || kind == Kind::any_of; }
    bool wanted() const { return kind == Kind::is_true; }
    Variable fact() const { return Variable(index); }
    ComparisonId comparison() const { return ComparisonId(index); }
    FormulaId formula() const { return FormulaId(index); }
};

struct Effect {
    Change change = Change::add;
    Variable target;
    ExpressionId value;  // The operand of a numeric change, or the rate of a flow.
    Condition when;
};

struct DurationBound {
    Comparator comparator = Comparator::equal;
    ExpressionId value;
};

// Support for a conditional effect with earlier conditions: the internal fact `flag` records whether they have held.
struct Latch {
    Variable flag;
    Condition at_start;
    Condition throughout;
};

// A time within an action: `amount` after its start, or before its end.
struct Offset {
    bool from_end = false;
    Time amount;

    bool operator==(const Offset&) const = default;
};

struct InnerSpan {
    StepId owner;
    Offset from;
    Offset to;  // Equal to `from` for a point. Like an instantaneous step, a point has all its content at its end.
};

struct Constraint {
    Modality modality = Modality::always;
    std::array<Time, 2> times;
    std::array<Condition, 2> conditions;
};

// Derived facts, in strata. Facts that depend on each other share a stratum; other dependencies go to earlier strata.
struct Derivations {
    IdVector<Variable, Condition> bodies;  // Empty, like `stratum_of`, if the domain has no derived predicates.
    IdVector<Variable, StratumId> stratum_of;
    Rows<StratumId, Variable> strata;
    IdVector<Variable, std::vector<StratumId>> dependants;
};

class Reader;

// A plan with its initial state and goal. Only the plan's own steps are ground.
struct Task {
    std::shared_ptr<const Reader> reader;  // Null if the task cannot take a new plan. See `reader_of`.
    Signature domain;
    Objects objects;
    PrintedPlan plan;
    std::size_t spare_steps = 0;  // The number of spare ids. See `with_spare_steps`.

    Variables variables;
    IdVector<Variable, double> initial_values;  // A fact is 1 or 0; an undefined fluent is NaN.
    IdVector<Variable, bool> is_changed;        // Whether some event or flow changes the variable.
    // Marks the static predicates whose initial facts were compiled into derived facts or conditional effects.
    IdVector<SymbolId, bool> is_built_in;
    std::vector<TypeId> quantified_types;  // Quantifiers were expanded over these, so they can gain no objects.
    std::size_t binding_count = 0;         // The size of those expansions, which readers limit.
    Rows<ExpressionId, Term> expressions;
    IdVector<ComparisonId, Comparison> comparisons;
    Rows<FormulaId, Condition> formulas;
    std::vector<std::string> impossibilities;  // Conditions that can never hold, as text.
    Derivations derivations;

    Rows<EventId, Condition> conditions;
    Rows<EventId, DurationBound> duration_bounds;
    Rows<EventId, Effect> effects;
    Rows<EventId, Access> accesses;  // One entry for each changing variable that the event may access.
    Rows<StepId, Condition> invariants;
    Rows<StepId, Effect> flows;           // Continuous effects.
    IdVector<Variable, bool> is_flowing;  // Whether the variable is the target of some flow.
    Rows<StepId, Latch> latches;
    std::vector<InnerSpan> inner_spans;
    Rows<StepId, StepId> spans_inside;  // The inner spans of each step.

    // Times of the timed literals, ascending. Each has one effect, or none for a *milestone*: a time in a constraint.
    std::vector<Time> literal_times;
    std::vector<Condition> goal;
    std::vector<Constraint> constraints;
    ExpressionId metric;  // Invalid if there is none.

    std::vector<std::string> notices;  // Messages about input that was skipped or read leniently.

    // Forced inline: in a unity build, GCC uses up its inlining budget before it reaches the callers of these.
    [[gnu::always_inline]] std::size_t step_count() const { return plan.steps.size(); }
    IdRange<StepId> steps() const { return plan.steps.ids(); }
    [[gnu::always_inline]] std::size_t first_inner() const { return step_count() + spare_steps; }
    // `span_count` and `event_count` are the sizes of tables, and so include the spare ids. The ranges skip them.
    [[gnu::always_inline]] std::size_t span_count() const { return first_inner() + inner_spans.size(); }
    GappedIdRange<StepId> spans() const { return {step_count(), first_inner(), span_count()}; }
    [[gnu::always_inline]] bool is_inner(StepId span) const { return span.index() >= first_inner(); }
    const InnerSpan& inner(StepId span) const { return inner_spans[span.index() - first_inner()]; }
    // Returns an invalid id for a spare one.
    [[gnu::always_inline]] StepId owner(StepId span) const {
        if (span.index() < step_count()) {
            return span;
        }
        return is_inner(span) ? inner(span).owner : StepId();
    }

    // Returns the step that the timepoint starts, ends or lies inside; invalid if there is none.
    [[gnu::always_inline]] StepId owner(EventId event) const {
        if (event.index() < 2 * step_count()) {
            return step_of(event);
        }
        return is_inner(event) ? inner(step_of(event)).owner : StepId();
    }
    const Action& action(StepId step) const { return domain.actions[plan.steps[step].action]; }
    bool is_durative(StepId span) const {
        return is_inner(span) ? inner(span).from != inner(span).to : action(span).durative;
    }
    // Returns the event whose conditions must hold when the step is released.
    EventId opening_event(StepId step) const { return is_durative(step) ? start_of(step) : end_of(step); }
    bool has_flows() const { return flows.value_count() > 0; }
    bool is_derived(Variable fact) const {
        return !derivations.stratum_of.empty() && derivations.stratum_of[fact].valid();
    }

    std::size_t event_count() const { return (2 * span_count()) + literal_times.size(); }
    GappedIdRange<EventId> events() const { return {2 * step_count(), 2 * first_inner(), event_count()}; }
    // The tests below also accept a timepoint that is not an event. Starts and ends include those of inner spans.
    [[gnu::always_inline]] bool is_of_step(EventId event) const {
        return event.index() < 2 * step_count() || is_inner(event);
    }
    [[gnu::always_inline]] bool is_start(EventId event) const { return event.index() % 2 == 0 && is_of_step(event); }
    [[gnu::always_inline]] bool is_end(EventId event) const { return event.index() % 2 == 1 && is_of_step(event); }
    [[gnu::always_inline]] bool is_inner(EventId event) const {
        return event.index() >= 2 * first_inner() && event.index() < 2 * span_count();
    }
    bool is_release(EventId event) const { return event.index() < 2 * step_count() && event.index() % 2 == 0; }
    bool is_timed(EventId event) const { return event.index() >= 2 * span_count() && event.index() < event_count(); }
    bool is_milestone(EventId event) const { return is_timed(event) && effects[event].empty(); }

    Offset offset_of(EventId inner_event) const {
        return is_start(inner_event) ? inner(step_of(inner_event)).from : inner(step_of(inner_event)).to;
    }
    // Returns the flows that begin or end at the event.
    std::span<const Effect> flows_at(EventId event) const {
        return is_of_step(event) ? flows[step_of(event)] : std::span<const Effect>();
    }
    EventId timed_event(std::size_t literal) const { return EventId((2 * span_count()) + literal); }
    std::size_t literal_of(EventId timed) const { return timed.index() - (2 * span_count()); }
    Time fixed_time(EventId timed) const { return literal_times[literal_of(timed)]; }
    // Returns the milestone of a time that some constraint names. It is the last timed literal at that time.
    EventId milestone_at(Time time) const {
        const auto after = std::ranges::upper_bound(literal_times, time);
        return timed_event(static_cast<std::size_t>(after - literal_times.begin()) - 1);
    }

    // Visits the events inside the step, and then its end.
    template <class Visit>
    void for_each_event_after_start(StepId step, const Visit& visit) const {
        for (const StepId span : spans_inside[step]) {
            visit(start_of(span));
            visit(end_of(span));
        }
        visit(end_of(step));
    }
    template <class Visit>
    void for_each_event(StepId step, const Visit& visit) const {
        visit(start_of(step));
        for_each_event_after_start(step, visit);
    }
    // Visits the effects of the step's events, and then its flows.
    template <class Visit>
    void for_each_effect(StepId step, const Visit& visit) const {
        for_each_event(step, [&](EventId event) { std::ranges::for_each(effects[event], visit); });
        std::ranges::for_each(flows[step], visit);
    }

    // Calls `visit(variable)` for each mention. Derived facts are not expanded; `BasicVariables` does that.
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
        for_each_leaf(condition, [&](Condition leaf) {
            if (leaf.is_literal()) {
                visit(leaf.fact());
            } else if (leaf.kind == Condition::Kind::comparison) {
                for_each_variable(comparisons[leaf.comparison()].left, visit);
                for_each_variable(comparisons[leaf.comparison()].right, visit);
            }
        });
    }

    template <class Visit>
    void for_each_leaf(Condition condition, const Visit& visit) const {
        if (!condition.is_formula()) {
            visit(condition);
            return;
        }
        for (const Condition part : formulas[condition.formula()]) {
            for_each_leaf(part, visit);
        }
    }

    // Returns whether the expression contains ?duration.
    bool reads_duration(ExpressionId expression) const {
        return std::ranges::count(expressions[expression], Operation::duration, &Term::operation) > 0;
    }

    bool reads_duration(const Effect& effect) const {
        return is_numeric(effect.change) && reads_duration(effect.value);
    }

    // Visits the fluents whose exact value matters to the effect.
    template <class Visit>
    void for_each_input(const Effect& effect, const Visit& visit) const {
        if (is_numeric(effect.change)) {
            for_each_variable(effect.value, visit);
        }
    }
};

}  // namespace leeway::model
