#include "leeway/model/describe.h"

#include <fmt/core.h>

namespace leeway::model {
namespace {

std::string application(const Task& task, const std::string& name, std::span<const ObjectId> arguments) {
    std::size_t length = name.size() + arguments.size() + 2;
    for (const ObjectId argument : arguments) {
        length += task.objects[argument].name.size();
    }
    std::string text;
    text.reserve(length);
    text += '(';
    text += name;
    for (const ObjectId argument : arguments) {
        text += ' ';
        text += task.objects[argument].name;
    }
    text += ')';
    return text;
}

std::string literal(const Task& task, Variable fact, bool positive) {
    return positive ? describe(task, fact) : fmt::format("(not {})", describe(task, fact));
}

std::string offset_text(Offset offset) {
    if (offset.amount == Time()) {
        return offset.from_end ? "end" : "start";
    }
    return fmt::format("({} {})", offset.from_end ? "- end" : "+ start", offset.amount.text(0));
}

std::string formula_text(const Task& task, Condition formula, std::size_t max_length) {
    std::string text = formula.kind == Condition::Kind::all_of ? "(and" : "(or";
    for (const Condition part : task.formulas[formula.formula()]) {
        if (text.size() > max_length) {
            return text + " ...)";
        }
        text += " " + describe(task, part, max_length);
    }
    return text + ")";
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
    const StepId owner = task.owner(step);
    return application(task, task.action(owner).name, task.plan.arguments[owner]);
}

std::vector<std::string> argument_names(const Task& task, StepId step) {
    std::vector<std::string> names;
    for (const ObjectId argument : task.plan.arguments[step]) {
        names.push_back(task.objects[argument].name);
    }
    return names;
}

std::string describe(const Task& task, EventId event) {
    if (task.is_milestone(event)) {
        return "time " + task.fixed_time(event).text(0);
    }
    if (task.is_timed(event)) {
        const Effect& effect = task.effects[event].front();
        const std::string what = is_numeric(effect.change) ? fmt::format("(= {} {})", describe(task, effect.target),
                                                                         describe(task, effect.value))
                                                           : literal(task, effect.target, effect.change == Change::add);
        return fmt::format("(at {} {})", task.fixed_time(event).text(0), what);
    }
    if (task.is_inner(event)) {
        return fmt::format("{} of {}", offset_text(task.offset_of(event)), describe(task, step_of(event)));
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

std::string describe(const Task& task, Condition condition, std::size_t max_length) {
    if (condition.is_literal()) {
        return literal(task, condition.fact(), condition.wanted());
    }
    if (condition.kind == Condition::Kind::always) {
        return "(and)";
    }
    if (condition.is_formula()) {
        return formula_text(task, condition, max_length);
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

std::string describe(const Task& task, const Constraint& constraint, std::size_t max_length) {
    std::string text = "(" + std::string(name_of(constraint.modality));
    for (const Time time : std::span(constraint.times).first(time_count(constraint.modality))) {
        text.append(" ").append(time.text(0));
    }
    for (const Condition condition : std::span(constraint.conditions).first(condition_count(constraint.modality))) {
        text.append(" ").append(describe(task, condition, max_length));
    }
    return text + ")";
}

std::string when_needed(const Task& task, EventId event) {
    if (task.is_inner(event)) {
        return " at " + offset_text(task.offset_of(event));
    }
    if (!task.is_durative(step_of(event))) {
        return "";
    }
    return task.is_start(event) ? " at its start" : " at its end";
}

std::string how_long_needed(const Task& task, StepId span) {
    if (!task.is_inner(span)) {
        return " throughout";
    }
    return fmt::format(" from {} to {}", offset_text(task.inner(span).from), offset_text(task.inner(span).to));
}

}  // namespace leeway::model
