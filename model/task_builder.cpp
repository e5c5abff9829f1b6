#include "leeway/model/task_builder.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "leeway/model/uses.h"
#include "leeway/support/assertion.h"
#include "leeway/support/text.h"

namespace leeway::model {
namespace {

std::vector<Parameter> untyped_parameters(std::size_t count) {
    std::vector<Parameter> parameters(count);
    for (std::size_t at = 0; at < count; ++at) {
        parameters[at] = {"?x" + std::to_string(at + 1), {any_type}};
    }
    return parameters;
}

}  // namespace

TaskBuilder::TaskBuilder(std::string_view domain_name, std::string_view problem_name) {
    task_.domain.name = lower_case(domain_name);
    task_.domain.problem_name = lower_case(problem_name);
    task_.domain.types.find_or_add("object");
    task_.plan.precision = stn::one_tick;
}

TaskBuilder::TaskBuilder(Task built) : task_(std::move(built)) {
    assert_that(task_.reader == nullptr, "a task with a reader grows through its appender");
    assert_that(task_.spare_steps == 0, "a builder goes on with a dense task");
}

ObjectId TaskBuilder::object(std::string_view name, std::string_view type) {
    const ObjectId id = task_.objects.find_or_add(lower_case(name));
    const TypeId type_id = task_.domain.types.find_or_add(lower_case(type));
    if (std::vector<TypeId>& types = task_.objects[id].types; std::ranges::count(types, type_id) == 0) {
        types.push_back(type_id);
    }
    return id;
}

Variable TaskBuilder::fact(std::string_view predicate, const std::vector<ObjectId>& arguments) {
    return variable(predicate, false, arguments);
}

Variable TaskBuilder::level(std::string_view function, const std::vector<ObjectId>& arguments) {
    return variable(function, true, arguments);
}

Condition TaskBuilder::compare(Variable level, Comparator comparator, double value) {
    assert_that(task_.variables.is_fluent(level), "only a level is compared");
    const ComparisonId id = task_.comparisons.add(
        {comparator, expression({.operation = Operation::fluent, .fluent = level}), expression({.number = value})});
    return {Condition::Kind::comparison, static_cast<std::uint32_t>(id.index())};
}

Effect TaskBuilder::change(Variable level, Change change, double amount) {
    return {change, level, expression({.number = amount})};
}

StepId TaskBuilder::add_step(const Step& step) {
    const Time earliest = task_.step_count() == 0 ? Time() : task_.plan.steps[StepId(task_.step_count() - 1)].start;
    assert_that(step.start >= earliest, "steps are added in the order of their start times, from 0");
    assert_that(step.duration > Time(), "a step takes time");
    const ActionId id = task_.domain.actions.find_or_add(lower_case(step.action));
    Action& action = task_.domain.actions[id];
    if (const bool is_new = !std::exchange(action.durative, true); is_new) {
        action.parameters = untyped_parameters(step.arguments.size());
    }
    assert_that(action.parameters.size() == step.arguments.size(), "an action keeps its number of arguments");

    task_.duration_bounds.push({Comparator::equal, expression({.number = step.duration.units()})});
    add_event(step.at_start, step.start_effects);
    add_event(step.at_end, step.end_effects);
    task_.invariants.add_row(step.throughout);
    task_.flows.close_row();
    task_.latches.close_row();
    task_.spans_inside.close_row();
    task_.plan.arguments.add_row(step.arguments);
    return task_.plan.steps.add(
        {.action = id, .start = step.start, .duration = step.duration, .duration_precision = stn::one_tick});
}

Task TaskBuilder::build() && {
    task_.is_built_in.resize(task_.domain.predicates.size());
    list_accesses(task_);
    return std::move(task_);
}

Variable TaskBuilder::variable(std::string_view name, bool is_function, std::span<const ObjectId> arguments) {
    Named<SymbolId, Symbol>& symbols = is_function ? task_.domain.functions : task_.domain.predicates;
    const SymbolId id = symbols.find_or_add(lower_case(name));
    Symbol& symbol = symbols[id];
    if (symbol.declarations.empty()) {
        symbol.arity = arguments.size();
        symbol.declarations.push_back(untyped_parameters(arguments.size()));
    }
    assert_that(symbol.arity == arguments.size(), "a predicate or function keeps its number of arguments");
    const Variable found = task_.variables.find_or_add({id, is_function}, arguments);
    task_.initial_values.resize(task_.variables.size());
    return found;
}

ExpressionId TaskBuilder::expression(const Term& term) {
    return task_.expressions.add_row({&term, 1});
}

void TaskBuilder::add_event(std::span<const Condition> conditions, std::span<const Effect> effects) {
    for (const Effect& effect : effects) {
        const GroundSymbol symbol = task_.variables.symbol(effect.target);
        assert_that(symbol.is_function == is_numeric(effect.change), "levels, and only levels, change by a number");
        if (!symbol.is_function) {
            task_.domain.predicates[symbol.id].is_changed_by_actions = true;
        }
    }
    task_.conditions.add_row(conditions);
    task_.effects.add_row(effects);
    task_.duration_bounds.close_row();
}

}  // namespace leeway::model
