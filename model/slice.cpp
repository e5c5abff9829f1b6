#include "leeway/model/slice.h"

#include <algorithm>
#include <cstdint>
#include <map>
#include <set>
#include <utility>
#include <vector>

#include "leeway/model/growth.h"
#include "leeway/model/uses.h"
#include "leeway/support/assertion.h"

namespace leeway::model {
namespace {

// Finds the variables that parts of a task mention, directly or through derived facts.
class MentionFinder {
public:
    explicit MentionFinder(const Task& task) : task_(task) {}

    void add_span(StepId span) {
        for (const EventId event : {start_of(span), end_of(span)}) {
            add_each(task_.conditions[event]);
            add_each(task_.duration_bounds[event]);
            add_each(task_.effects[event]);
        }
        add_each(task_.invariants[span]);
        add_each(task_.flows[span]);
        add_each(task_.latches[span]);
    }

    template <class Part>
    void add_each(std::span<const Part> parts) {
        for (const Part& part : parts) {
            add(part);
        }
    }

    const std::set<Variable>& finish() {
        while (!unexpanded_.empty()) {
            const Variable fact = unexpanded_.back();
            unexpanded_.pop_back();
            add(task_.derivations.bodies[fact]);
        }
        return found_;
    }

private:
    void add(Variable variable) {
        if (found_.insert(variable).second && task_.is_derived(variable)) {
            unexpanded_.push_back(variable);
        }
    }
    void add(Condition condition) {
        task_.for_each_variable(condition, [this](Variable variable) { add(variable); });
    }
    void add(const DurationBound& bound) {
        task_.for_each_variable(bound.value, [this](Variable fluent) { add(fluent); });
    }
    void add(const Effect& effect) {
        add(effect.target);
        add(effect.when);
        task_.for_each_input(effect, [this](Variable fluent) { add(fluent); });
    }
    void add(const Latch& latch) {
        add(latch.flag);
        add(latch.at_start);
        add(latch.throughout);
    }

    const Task& task_;
    std::set<Variable> found_;
    std::vector<Variable> unexpanded_;  // Derived facts whose bodies have not been visited.
};

// Copies parts of a task into a slice, with the slice's ids.
class SliceWriter {
public:
    SliceWriter(const Task& whole, Slice& slice) : whole_(whole), part_(slice.task), original_(slice.original) {}

    void copy_domain() {
        part_.domain = whole_.domain;
        part_.is_built_in = whole_.is_built_in;
        for (const ActionId action : part_.domain.actions.ids()) {
            ActionFacts& facts = part_.domain.actions[action].facts;
            for (std::vector<Atom>* atoms : {&facts.needed, &facts.added, &facts.removed}) {
                std::ranges::for_each(*atoms, [this](Atom& atom) { copy_constants(atom); });
            }
        }
    }

    void copy_variable(Variable variable, double value) {
        const GroundSymbol symbol = whole_.variables.symbol(variable);
        std::vector<ObjectId> arguments;
        for (const ObjectId argument : whole_.variables.arguments(variable)) {
            // The argument of a latch's flag is not an object. It only tells flags apart.
            arguments.push_back(symbol.id.valid() ? copy(argument) : ObjectId(original_.size()));
        }
        part_.variables.find_or_add(symbol, arguments);
        part_.initial_values.add(value);
        original_.add(variable);
    }

    void copy_plan(StepId first, std::size_t count) {
        const NumberFormat format = number_format_of(whole_.plan, first, count);
        part_.plan.has_times = format.has_times;
        part_.plan.precision = format.precision;
        std::vector<InnerSpan> inner;
        for (std::size_t at = 0; at < count; ++at) {
            const StepId step(first.index() + at);
            part_.plan.steps.add(whole_.plan.steps[step]);
            copy_row(whole_.plan.arguments[step], part_.plan.arguments);
            for (const StepId span : whole_.spans_inside[step]) {
                inner.push_back({StepId(at), whole_.inner(span).from, whole_.inner(span).to});
            }
        }
        list_inner_spans(part_, inner);
    }

    void copy_span(StepId span) {
        for (const EventId event : {start_of(span), end_of(span)}) {
            copy_row(whole_.conditions[event], part_.conditions);
            copy_row(whole_.duration_bounds[event], part_.duration_bounds);
            copy_row(whole_.effects[event], part_.effects);
        }
        copy_row(whole_.invariants[span], part_.invariants);
        copy_row(whole_.flows[span], part_.flows);
        copy_row(whole_.latches[span], part_.latches);
    }

    // The facts of a stratum depend on each other, so a slice has all of them or none.
    void copy_derivations() {
        if (whole_.derivations.bodies.empty()) {
            return;
        }
        std::set<StratumId> strata;
        for (const Variable variable : original_) {
            part_.derivations.bodies.add(copy(whole_.derivations.bodies[variable]));
            if (whole_.is_derived(variable)) {
                strata.insert(whole_.derivations.stratum_of[variable]);
            }
        }
        part_.derivations.stratum_of.resize(original_.size());
        part_.derivations.dependants.resize(original_.size());
        for (const StratumId stratum : strata) {
            copy_row(whole_.derivations.strata[stratum], part_.derivations.strata);
            index_last_stratum(part_);
        }
    }

    Condition copy(Condition condition) {
        std::size_t index = 0;
        if (condition.is_literal()) {
            index = copy(condition.fact()).index();
        } else if (condition.is_formula()) {
            std::vector<Condition> parts;
            for (const Condition part : whole_.formulas[condition.formula()]) {
                parts.push_back(copy(part));
            }
            index = part_.formulas.add_row(parts).index();
        } else if (condition.kind == Condition::Kind::comparison) {
            const Comparison& old = whole_.comparisons[condition.comparison()];
            index = part_.comparisons.add({old.comparator, copy(old.left), copy(old.right)}).index();
        } else if (condition.kind == Condition::Kind::impossible) {
            index = part_.impossibilities.size();
            part_.impossibilities.push_back(whole_.impossibilities[condition.index]);
        }
        return {condition.kind, static_cast<std::uint32_t>(index)};
    }

private:
    template <class IdType, class Value>
    IdType copy_row(std::span<const Value> row, Rows<IdType, Value>& rows) {
        for (const Value& value : row) {
            rows.push(copy(value));
        }
        return rows.close_row();
    }

    void copy_constants(Atom& atom) {
        for (Argument& argument : atom.arguments) {
            argument.object = argument.object.valid() ? copy(argument.object) : ObjectId();
        }
    }

    ObjectId copy(ObjectId object) {
        const auto [entry, is_new] = objects_.try_emplace(object);
        if (is_new) {
            entry->second = part_.objects.find_or_add(whole_.objects[object].name);
            part_.objects[entry->second] = whole_.objects[object];
        }
        return entry->second;
    }
    Variable copy(Variable variable) const {
        const auto found = std::lower_bound(original_.begin(), original_.end(), variable);
        assert_that(found != original_.end() && *found == variable, "a slice has each variable that it mentions");
        return Variable(static_cast<std::size_t>(found - original_.begin()));
    }
    Term copy(Term term) const {
        term.fluent = term.operation == Operation::fluent ? copy(term.fluent) : Variable();
        return term;
    }
    ExpressionId copy(ExpressionId expression) { return copy_row(whole_.expressions[expression], part_.expressions); }
    DurationBound copy(const DurationBound& bound) { return {bound.comparator, copy(bound.value)}; }
    Effect copy(const Effect& effect) {
        return {effect.change, copy(effect.target), is_numeric(effect.change) ? copy(effect.value) : ExpressionId(),
                copy(effect.when)};
    }
    Latch copy(const Latch& latch) { return {copy(latch.flag), copy(latch.at_start), copy(latch.throughout)}; }

    const Task& whole_;
    Task& part_;
    IdVector<Variable, Variable>& original_;
    std::map<ObjectId, ObjectId> objects_;
};

// Returns the steps, and then their inner spans.
std::vector<StepId> spans_of_steps(const Task& task, StepId first, std::size_t count) {
    std::vector<StepId> spans;
    spans.reserve(count);
    for (std::size_t at = 0; at < count; ++at) {
        spans.emplace_back(first.index() + at);
    }
    for (std::size_t at = 0; at < count; ++at) {
        const std::span<const StepId> inner = task.spans_inside[spans[at]];
        spans.insert(spans.end(), inner.begin(), inner.end());
    }
    return spans;
}

}  // namespace

Slice slice(const Task& task, StepId first, std::size_t count, const std::function<double(Variable)>& value_of,
            std::span<const Condition> goal) {
    assert_that(first.index() + count <= task.step_count(), "a slice lies within the plan");
    const std::vector<StepId> spans = spans_of_steps(task, first, count);
    MentionFinder mentions(task);
    std::ranges::for_each(spans, [&](StepId span) { mentions.add_span(span); });
    mentions.add_each(goal);

    Slice result;
    SliceWriter writer(task, result);
    writer.copy_domain();
    for (const Variable variable : mentions.finish()) {
        writer.copy_variable(variable, task.is_derived(variable) ? 0 : value_of(variable));
    }
    writer.copy_plan(first, count);
    std::ranges::for_each(spans, [&](StepId span) { writer.copy_span(span); });
    writer.copy_derivations();
    for (const Condition condition : goal) {
        result.task.goal.push_back(writer.copy(condition));
    }
    list_accesses(result.task);
    return result;
}

}  // namespace leeway::model
