#include "leeway/pddl/describe.h"

#include <fmt/core.h>

namespace leeway::pddl {
namespace {

std::string application(const Task& task, const std::string& name, std::span<const ObjectId> arguments) {
    std::string text = "(" + name;
    for (const ObjectId argument : arguments) {
        text += ' ';
        text += task.objects[argument].name;
    }
    return text + ")";
}

std::string literal(const Task& task, Variable fact, bool positive) {
    return positive ? describe(task, fact) : fmt::format("(not {})", describe(task, fact));
}

std::string take_expression(const Task& task, const Term*& next) {
    const Term& term = *next++;
    if (term.operation == Operation::number) {
        return fmt::format("{}", term.number);
    }
    if (term.operation == Operation::fluent) {
        return describe(task, term.fluent);
    }
    std::string text(name_of(term.operation));
    for (std::uint32_t operand = 0; operand < term.operand_count; ++operand) {
        text += " " + take_expression(task, next);
    }
    return term.operation == Operation::duration ? text : "(" + text + ")";
}

}  // namespace

std::string describe(const Task& task, StepId step) {
    return application(task, task.action(step).name, task.plan.arguments[step]);
}

std::string describe(const Task& task, EventId event) {
    if (task.is_timed(event)) {
        const Effect& effect = task.effects[event].front();
        return fmt::format("(at {} {})", task.fixed_time(event).text(0),
                           literal(task, effect.target, effect.change == Change::add));
    }
    const StepId step = step_of(event);
    if (!task.is_durative(step)) {
        return describe(task, step);
    }
    return fmt::format("{} of {}", task.is_start(event) ? "start" : "end", describe(task, step));
}

std::string describe(const Task& task, Variable variable) {
    const GroundSymbol symbol = task.variables.symbol(variable);
    const Named<SymbolId, Symbol>& symbols = symbol.is_function ? task.domain.functions : task.domain.predicates;
    return application(task, symbols[symbol.id].name, task.variables.arguments(variable));
}

std::string describe(const Task& task, Condition condition) {
    if (condition.is_literal()) {
        return literal(task, condition.fact(), condition.wanted());
    }
    if (condition.kind == Condition::Kind::impossible) {
        return task.impossibilities[condition.index];
    }
    const Comparison& comparison = task.comparisons[condition.comparison()];
    const std::string text = fmt::format("({} {} {})", name_of(comparison.comparator), describe(task, comparison.left),
                                         describe(task, comparison.right));
    return comparison.comparator == Comparator::unequal ? "(not " + text + ")" : text;
}

std::string describe(const Task& task, ExpressionId expression) {
    const Term* next = task.expressions[expression].data();
    return take_expression(task, next);
}

std::string_view when_needed(const Task& task, EventId event) {
    if (!task.is_durative(step_of(event))) {
        return "";
    }
    return task.is_start(event) ? " at its start" : " at its end";
}

}  // namespace leeway::pddl
