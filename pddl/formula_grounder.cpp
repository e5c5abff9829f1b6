#include "leeway/pddl/formula_grounder.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <limits>
#include <utility>

namespace leeway::pddl {
namespace {

using GroundKind = Condition::Kind;

// The first formula is the empty disjunction.
constexpr Condition never{GroundKind::any_of, 0};

}  // namespace

bool is_never(const Task& task, Condition condition) {
    return condition.kind == GroundKind::impossible ||
           (condition.kind == GroundKind::any_of && task.formulas[condition.formula()].empty());
}

void FormulaGrounder::prepare_quantifiers() {
    for (const TypeId type : task_.quantified_types) {
        instances({type});
    }
}

void FormulaGrounder::roll_back() {
    outer_bindings_ = 1;
    for (auto& [types, known] : instances_) {
        known.examined = std::min(known.examined, task_.objects.size());
        while (!known.objects.empty() && known.objects.back().index() >= known.examined) {
            known.objects.pop_back();
        }
    }
}

void FormulaGrounder::begin(const SourceText& source, std::span<const ObjectId> arguments) {
    source_ = &source;
    bindings_.assign(arguments.begin(), arguments.end());
    if (task_.formulas.size() == 0) {
        task_.formulas.close_row();
    }
}

inline void FormulaGrounder::bind_arguments(const lifted::Atom& atom) {
    const std::size_t count = atom.arguments.size();
    if (argument_space_.size() < count) {
        argument_space_.resize(count);
    }
    arguments_ = {argument_space_.data(), count};
    for (std::size_t at = 0; at < count; ++at) {
        const lifted::Argument argument = atom.arguments[at];
        arguments_[at] = argument.object.valid() ? argument.object : bindings_[argument.slot];
    }
}

Variable FormulaGrounder::atom(const lifted::Atom& atom, bool is_function) {
    bind_arguments(atom);
    const Variable variable = task_.variables.find_or_add({atom.symbol, is_function}, arguments_);
    if (variable.index() == task_.initial_values.size()) {
        task_.initial_values.add(is_function ? std::numeric_limits<double>::quiet_NaN() : 0);
    }
    return variable;
}

Variable FormulaGrounder::add_flag() {
    return atom({.arguments = {{.object = ObjectId(task_.variables.size())}}}, false);
}

ExpressionId FormulaGrounder::shared_expression(const lifted::Term& term) {
    const Variable fluent = term.operation == Operation::fluent ? atom(term.fluent, true) : Variable();
    if (fluent.valid() && fluent.index() >= fluent_expressions_.size()) {
        fluent_expressions_.resize(fluent.index() + 1);
    }
    ExpressionId& known =
        fluent.valid() ? fluent_expressions_[fluent] : number_expressions_[std::bit_cast<std::uint64_t>(term.number)];
    if (!known.valid()) {
        task_.expressions.push({term.operation, term.operand_count, fluent, term.number});
        known = task_.expressions.close_row();
    }
    return known;
}

ExpressionId FormulaGrounder::expression(const lifted::Expression& expression) {
    if (shares_expressions_ && expression.size() == 1 &&
        (expression.front().operation == Operation::fluent || expression.front().operation == Operation::number)) {
        return shared_expression(expression.front());
    }
    for (const lifted::Term& term : expression) {
        const Variable fluent = term.operation == Operation::fluent ? atom(term.fluent, true) : Variable();
        task_.expressions.push({term.operation, term.operand_count, fluent, term.number});
    }
    return task_.expressions.close_row();
}

std::span<const Condition> FormulaGrounder::conjuncts(std::span<const lifted::Condition> conditions, Statics statics) {
    stack_.clear();
    for (const lifted::Condition& condition : conditions) {
        append(condition, GroundKind::all_of, statics);
    }
    return stack_;
}

Condition FormulaGrounder::conjunction(std::span<const lifted::Condition> conditions, Statics statics) {
    conjuncts(conditions, statics);
    return close(GroundKind::all_of, 0, statics);
}

Condition FormulaGrounder::combine(GroundKind kind, std::span<const Condition> parts) {
    stack_.assign(parts.begin(), parts.end());
    return close(kind, 0, Statics::decided);
}

// Pushes the ground condition on the stack. A formula of its parent's kind is flattened: its parts are pushed.
void FormulaGrounder::append(const lifted::Condition& condition, GroundKind parent, Statics statics) {
    if (condition.kind == lifted::Condition::Kind::fact && statics == Statics::kept) {
        const Condition literal = Condition::literal(atom(condition.atom, false), condition.positive);
        stack_.push_back(literal);
        return;
    }
    const bool is_conjunction = condition.kind == lifted::Condition::Kind::all_of;
    if (!is_conjunction && condition.kind != lifted::Condition::Kind::any_of) {
        const Condition ground = leaf(condition, statics);
        if (ground.kind != GroundKind::always || parent != GroundKind::all_of) {
            stack_.push_back(ground);
        }
        return;
    }
    const GroundKind kind = is_conjunction ? GroundKind::all_of : GroundKind::any_of;
    const std::size_t first = stack_.size();
    bool is_settled = false;
    const auto append_parts = [&] {
        for (auto part = condition.parts.begin(); part != condition.parts.end() && !is_settled; ++part) {
            append(*part, kind, statics);
            is_settled = statics == Statics::decided && stack_.size() > first &&
                         (is_conjunction ? is_never(task_, stack_.back()) : stack_.back().kind == GroundKind::always);
        }
    };
    if (condition.binders.empty()) {
        append_parts();
    } else {
        for_each_binding(condition.binders, append_parts);
    }
    if (kind != parent) {
        stack_.push_back(close(kind, first, statics));
    }
}

// Pops the parts from index `first` on, and returns them as one simplified condition.
Condition FormulaGrounder::close(GroundKind kind, std::size_t first, Statics statics) {
    const auto is_always = [](Condition part) { return part.kind == GroundKind::always; };
    const auto is_neutral = [&](Condition part) {
        return kind == GroundKind::all_of ? is_always(part) : is_never(task_, part);
    };
    const auto is_decisive = [&](Condition part) {
        return kind == GroundKind::all_of ? is_never(task_, part) : is_always(part);
    };
    std::span<Condition> parts = std::span(stack_).subspan(first);
    const auto decisive = std::ranges::find_if(parts, is_decisive);
    Condition result = kind == GroundKind::all_of ? Condition() : never;
    if (decisive != parts.end() && statics == Statics::decided) {
        result = *decisive;
    } else {
        parts = {parts.begin(), std::remove_if(parts.begin(), parts.end(), is_neutral)};
        if (parts.size() == 1) {
            result = parts.front();
        } else if (!parts.empty()) {
            result = {kind, static_cast<std::uint32_t>(task_.formulas.add_row(parts).index())};
        }
    }
    stack_.resize(first);
    return result;
}

Condition FormulaGrounder::leaf(const lifted::Condition& condition, Statics statics) {
    if (condition.kind == lifted::Condition::Kind::comparison) {
        const ExpressionId left = expression(condition.left);
        const ExpressionId right = expression(condition.right);
        return {GroundKind::comparison,
                static_cast<std::uint32_t>(task_.comparisons.add({condition.comparator, left, right}).index())};
    }
    if (condition.kind == lifted::Condition::Kind::same_object) {
        bind_arguments(condition.atom);
        if ((arguments_[0] == arguments_[1]) == condition.positive) {
            return {};
        }
        if (statics == Statics::decided || outer_bindings_ > 1) {
            return never;
        }
        const std::string equality =
            fmt::format("(= {} {})", task_.objects[arguments_[0]].name, task_.objects[arguments_[1]].name);
        task_.impossibilities.push_back(condition.positive ? equality : "(not " + equality + ")");
        return {GroundKind::impossible, static_cast<std::uint32_t>(task_.impossibilities.size() - 1)};
    }
    if (statics == Statics::decided && is_static_[condition.atom.symbol]) {
        task_.is_built_in[condition.atom.symbol] = true;
        bind_arguments(condition.atom);
        // Within the limit, the fact still gets a variable, so that news about it can be recognised.
        const Variable fact = task_.binding_count - earlier_bindings_ < max_bindings
                                  ? atom(condition.atom, false)
                                  : task_.variables.find({condition.atom.symbol}, arguments_);
        return (fact.valid() && task_.initial_values[fact] != 0) == condition.positive ? Condition() : never;
    }
    return Condition::literal(atom(condition.atom, false), condition.positive);
}

const std::vector<ObjectId>& FormulaGrounder::instances(const std::vector<TypeId>& types) {
    Instances& known = instances_[types];
    for (; known.examined < task_.objects.size(); ++known.examined) {
        if (is_instance(task_.domain, task_.objects[ObjectId(known.examined)], types)) {
            known.objects.emplace_back(known.examined);
        }
    }
    return known.objects;
}

void FormulaGrounder::for_each_binding(std::span<const lifted::Binder> binders, const std::function<void()>& visit) {
    std::vector<const std::vector<ObjectId>*> ranges;
    std::size_t count = 1;
    for (const lifted::Binder& binder : binders) {
        for (const TypeId type : binder.types) {
            if (std::ranges::count(task_.quantified_types, type) == 0) {
                task_.quantified_types.push_back(type);
            }
        }
        ranges.push_back(&instances(binder.types));
        count = std::min(count * ranges.back()->size(), max_bindings);
        bindings_.resize(std::max<std::size_t>(bindings_.size(), binder.slot + 1));
    }
    task_.binding_count += binders.empty() ? 0 : count;
    if (count * outer_bindings_ >= max_bindings) {
        source_->fail(binders.front().offset,
                      "this quantifier, with those around it, has a million bindings or more, which is past the limit");
    }
    if (task_.binding_count > max_total_bindings) {
        source_->fail(
            binders.front().offset,
            fmt::format("the plan's quantifiers have more bindings in all than the limit of {}", max_total_bindings));
    }
    const std::size_t outer = std::exchange(outer_bindings_, outer_bindings_ * count);
    for (std::size_t number = 0; number < count; ++number) {
        std::size_t rest = number;
        for (std::size_t at = binders.size(); at-- > 0; rest /= ranges[at]->size()) {
            bindings_[binders[at].slot] = (*ranges[at])[rest % ranges[at]->size()];
        }
        visit();
    }
    outer_bindings_ = outer;
}

}  // namespace leeway::pddl
