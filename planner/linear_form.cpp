#include "leeway/planner/linear_form.h"

#include <algorithm>
#include <cmath>

namespace leeway::planner {
namespace {

using model::Operation;

LinearForm scaled(const LinearForm& form, double factor) {
    LinearForm result;
    result.add(form, factor);
    return result;
}

std::optional<LinearForm> combine_forms(Operation operation, LinearForm left, const LinearForm& right) {
    if (operation == Operation::add || operation == Operation::subtract) {
        left.add(right, operation == Operation::add ? 1 : -1);
        return left;
    }
    if (left.weights.empty() && right.weights.empty()) {
        return LinearForm{model::combine(operation, left.constant, right.constant)};
    }
    if (right.weights.empty()) {
        return scaled(left, operation == Operation::multiply ? right.constant : 1 / right.constant);
    }
    return operation == Operation::multiply && left.weights.empty() ? std::optional(scaled(right, left.constant))
                                                                    : std::nullopt;
}

// Consumes one expression. After a failure, `next` is of no use.
std::optional<LinearForm> take_form(const model::Task& task, const model::Term*& next,
                                    const IdVector<model::Variable, bool>& changing) {
    const model::Term& term = *next++;
    if (term.operation == Operation::number) {
        return LinearForm{term.number};
    }
    if (term.operation == Operation::fluent) {
        return changing[term.fluent] ? LinearForm{0, {{term.fluent, 1}}} : LinearForm{task.initial_values[term.fluent]};
    }
    std::optional<LinearForm> form = term.operand_count > 0 ? take_form(task, next, changing) : std::nullopt;
    for (std::uint32_t operand = 1; form && operand < term.operand_count; ++operand) {
        const std::optional<LinearForm> other = take_form(task, next, changing);
        form = other ? combine_forms(term.operation, std::move(*form), *other) : std::nullopt;
    }
    return form && term.operation == Operation::negate ? scaled(*form, -1) : form;
}

std::optional<LinearForm> if_finite(std::optional<LinearForm> form) {
    const auto is_finite = [](const auto& entry) { return std::isfinite(entry.second); };
    return form && std::isfinite(form->constant) && std::ranges::all_of(form->weights, is_finite) ? std::move(form)
                                                                                                  : std::nullopt;
}

}  // namespace

void LinearForm::add(const LinearForm& other, double factor) {
    constant += factor * other.constant;
    for (const auto& [fluent, weight] : other.weights) {
        const auto place = std::ranges::lower_bound(weights, fluent, {}, [](const auto& entry) { return entry.first; });
        (place != weights.end() && place->first == fluent ? place : weights.emplace(place, fluent, 0))->second +=
            factor * weight;
    }
    std::erase_if(weights, [](const auto& entry) { return entry.second == 0; });
}

std::optional<LinearForm> linearize(const model::Task& task, model::ExpressionId expression,
                                    const IdVector<model::Variable, bool>& changing) {
    const model::Term* next = task.expressions[expression].data();
    return if_finite(take_form(task, next, changing));
}

std::optional<LinearForm> linearize(const model::Task& task, const model::Comparison& comparison,
                                    const IdVector<model::Variable, bool>& changing) {
    const bool is_upper = model::is_upper_bound(comparison.comparator);
    std::optional<LinearForm> form = linearize(task, is_upper ? comparison.right : comparison.left, changing);
    const std::optional<LinearForm> other = linearize(task, is_upper ? comparison.left : comparison.right, changing);
    return form && other ? if_finite(combine_forms(Operation::subtract, std::move(*form), *other)) : std::nullopt;
}

}  // namespace leeway::planner
