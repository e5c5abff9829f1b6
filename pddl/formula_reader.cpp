#include "leeway/pddl/formula_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <limits>

#include "leeway/pddl/declarations.h"
#include "leeway/support/text.h"

namespace leeway::pddl {

using LiftedKind = lifted::Condition::Kind;

FormulaReader::Scope::Scope(FormulaReader& reader, const Node& quantifier) : reader_(reader) {
    if (quantifier.size != 3 || !quantifier[1].is_list()) {
        reader.syntax_.fail(quantifier, fmt::format("expected ({} (VARIABLE...) BODY)", quantifier.head()));
    }
    for (Parameter& variable : read_distinct_parameters(reader.syntax_, reader.domain_, quantifier[1].items_from(0))) {
        binders_.push_back({reader.slot_count_, std::move(variable.types), quantifier.offset});
        reader.variables_.emplace_back(std::move(variable.name), reader.slot_count_++);
    }
}

std::vector<lifted::Binder> FormulaReader::Scope::inside(std::vector<lifted::Binder> outer) const {
    outer.insert(outer.end(), binders_.begin(), binders_.end());
    return outer;
}

FormulaReader::FormulaReader(const Syntax& syntax, const Domain& domain, ObjectFinder find_object, Place place,
                             std::size_t& preference_count, std::span<const Parameter> parameters)
    : syntax_(syntax),
      domain_(domain),
      find_object_(std::move(find_object)),
      place_(place),
      preference_count_(preference_count) {
    for (const Parameter& parameter : parameters) {
        variables_.emplace_back(parameter.name, slot_count_++);
    }
}

bool FormulaReader::is_form(const Node& node, std::string_view keyword) const {
    return node.head() == keyword &&
           (!domain_.predicates.find(keyword).valid() || std::ranges::any_of(node.items_from(1), &Node::is_list));
}

const Node& FormulaReader::open_preference(const Node& node) {
    if (node.size != 2 && node.size != 3) {
        syntax_.fail(node, "expected (preference NAME CONDITION)");
    }
    ++preference_count_;
    return node[node.size - 1];
}

void FormulaReader::read_condition(const Node& node, std::vector<lifted::Condition>& conditions) {
    if (node.head() != "and") {
        conditions.push_back(read_formula(node, true));
        return;
    }
    for (const Node& part : node.items_from(1)) {
        read_condition(part, conditions);
    }
}

lifted::Condition FormulaReader::read_formula(const Node& node, bool positive) {
    if (node.head() == "not") {
        syntax_.expect_list(node, 2, "(not CONDITION)");
        return read_formula(node[1], !positive);
    }
    if (is_form(node, "preference")) {
        read_formula(open_preference(node), true);
        return {.kind = LiftedKind::all_of};
    }
    if (const std::optional<Comparator> comparator = model::comparator_named(node.head())) {
        return read_comparison(node, *comparator, positive);
    }
    constexpr std::array<std::string_view, 5> connectives{"and", "or", "imply", "forall", "exists"};
    if ((node.is_list() && node.size == 0) ||
        std::ranges::any_of(connectives, [&](auto word) { return is_form(node, word); })) {
        return read_connective(node, positive);
    }
    return {.positive = positive, .atom = read_fact(node)};
}

lifted::Condition FormulaReader::read_connective(const Node& node, bool positive) {
    const std::string_view word = node.head();
    const bool is_conjunction = word.empty() || word == "and" || word == "forall";
    lifted::Condition condition{.kind = is_conjunction == positive ? LiftedKind::all_of : LiftedKind::any_of};
    if (word == "forall" || word == "exists") {
        const Scope scope(*this, node);
        condition.binders = scope.inside({});
        condition.parts.push_back(read_formula(node[2], positive));
        return condition;
    }
    if (word == "imply") {
        syntax_.expect_list(node, 3, "(imply CONDITION CONDITION)");
    }
    for (const Node& part : node.items_from(1)) {
        const bool is_premise = word == "imply" && condition.parts.empty();
        condition.parts.push_back(read_formula(part, positive != is_premise));
    }
    return condition;
}

void FormulaReader::read_constraint(const Node& node, std::vector<lifted::Constraint>& constraints,
                                    const std::vector<lifted::Binder>& binders) {
    const bool is_at_end = node.head() == "at" && node.size == 3 && node[1].word == "end";
    const std::optional<Modality> modality = is_at_end ? Modality::at_end : model::modality_named(node.head());
    if (node.head() == "and" || (node.is_list() && node.size == 0)) {
        for (const Node& part : node.items_from(1)) {
            read_constraint(part, constraints, binders);
        }
    } else if (node.head() == "forall") {
        const Scope scope(*this, node);
        read_constraint(node[2], constraints, scope.inside(binders));
    } else if (node.head() == "preference") {
        std::vector<lifted::Constraint> dropped;
        read_constraint(open_preference(node), dropped, binders);
    } else if (modality) {
        const std::span<const Node> operands = node.items_from(is_at_end ? 2 : 1);
        const std::size_t times = time_count(*modality);
        if (operands.size() != times + condition_count(*modality)) {
            syntax_.fail(node, fmt::format("'{}' takes {} and {}", name_of(*modality), counted(times, "time"),
                                           counted(condition_count(*modality), "condition")));
        }
        lifted::Constraint& constraint = constraints.emplace_back(lifted::Constraint{*modality, binders});
        for (std::size_t at = 0; at < operands.size(); ++at) {
            if (at < times) {
                constraint.times.at(at) = read_time(operands[at]);
            } else {
                read_condition(operands[at], constraint.conditions.at(at - times));
            }
        }
    } else {
        syntax_.fail(node, "expected a constraint, such as (always CONDITION) or (within TIME CONDITION)");
    }
}

Time FormulaReader::read_time(const Node& node) const {
    const std::optional<Time> time = Time::parse(node.word);
    if (!time || *time < Time()) {
        syntax_.fail(node, fmt::format("expected a time from 0 to {}", Time::max_units));
    }
    return *time;
}

lifted::Condition FormulaReader::read_comparison(const Node& node, Comparator comparator, bool positive) const {
    syntax_.expect_list(node, 3, fmt::format("({} LEFT RIGHT)", node.head()));
    if (comparator == Comparator::equal && is_object(node[1]) && is_object(node[2])) {
        return {.kind = LiftedKind::same_object,
                .positive = positive,
                .atom = {.arguments = {read_argument(node[1]), read_argument(node[2])}}};
    }
    lifted::Condition condition{.kind = LiftedKind::comparison, .offset = node.offset};
    condition.comparator = positive ? comparator : negated(comparator);
    condition.left = read_expression(node[1]);
    condition.right = read_expression(node[2]);
    return condition;
}

void FormulaReader::read_effect(const Node& node, const lifted::Context& context,
                                std::vector<lifted::Effect>& effects) {
    const std::optional<Change> change = model::numeric_change_named(node.head());
    if (node.head() == "and" || (node.is_list() && node.size == 0)) {
        for (const Node& part : node.items_from(1)) {
            read_effect(part, context, effects);
        }
    } else if (is_form(node, "forall")) {
        const Scope scope(*this, node);
        lifted::Context inner = context;
        inner.binders = scope.inside(context.binders);
        read_effect(node[2], inner, effects);
    } else if (is_form(node, "when")) {
        syntax_.expect_list(node, 3, "(when CONDITION EFFECT)");
        lifted::Context inner = context;
        read_condition(node[1], inner.when);
        read_effect(node[2], inner, effects);
    } else if (node.head() == "not") {
        syntax_.expect_list(node, 2, "(not FACT)");
        effects.push_back({Change::remove, read_basic_fact(node[1]), {}, context});
    } else if (change && is_form(node, node.head())) {
        syntax_.expect_list(node, 3, fmt::format("({} FLUENT VALUE)", node.head()));
        lifted::Atom target = read_fluent(node[1]);
        effects.push_back({*change, std::move(target), read_expression(node[2]), context});
    } else {
        effects.push_back({Change::add, read_basic_fact(node), {}, context});
    }
}

lifted::Expression FormulaReader::read_expression(const Node& node) const {
    lifted::Expression terms;
    read_terms(node, terms);
    return terms;
}

void FormulaReader::read_terms(const Node& node, lifted::Expression& terms) const {
    const std::string_view name = node.is_list() ? node.head() : node.word;
    if (name == "#t") {
        syntax_.fail(
            node,
            "#t belongs only in a continuous effect, such as (increase FLUENT (* #t RATE)), with no time around it");
    } else if (name == "is-violated" && place_ == Place::metric) {
        terms.push_back({.number = std::numeric_limits<double>::quiet_NaN()});
    } else if (const std::optional<double> number = parse_number(name); number && node.size <= 1) {
        terms.push_back({.number = *number});
    } else if (node.word == "?duration" && place_ == Place::durative_action) {
        terms.push_back({.operation = Operation::duration});
    } else if (name == "total-time" && place_ == Place::metric && node.size <= 1) {
        terms.push_back({.operation = Operation::total_time});
    } else if (const std::optional<Operation> operation = model::arithmetic_named(node.head())) {
        const bool is_negation = operation == Operation::subtract && node.size == 2;
        const bool takes_many = operation == Operation::add || operation == Operation::multiply;
        if (!is_negation && !(takes_many && node.size > 1)) {
            syntax_.expect_list(node, 3, fmt::format("({} LEFT RIGHT)", name));
        }
        terms.push_back({.operation = is_negation ? Operation::negate : *operation, .operand_count = node.size - 1});
        for (const Node& operand : node.items_from(1)) {
            read_terms(operand, terms);
        }
    } else {
        terms.push_back({.operation = Operation::fluent, .fluent = read_fluent(node)});
    }
}

lifted::Atom FormulaReader::read_fact(const Node& node) const {
    if ((node.head() == "at" || node.head() == "over") && node.size == 3 && node[2].is_list()) {
        syntax_.fail(node,
                     "a time does not belong here: 'at start', 'at end' and 'over all' go only around the "
                     "conditions and effects of a :durative-action");
    }
    if (!node.is_list()) {
        syntax_.fail(node, fmt::format("expected a fact in parentheses, not '{}'", node.word));
    }
    return read_atom(node, domain_.predicates, "predicate");
}

lifted::Atom FormulaReader::read_basic_fact(const Node& node) const {
    lifted::Atom fact = read_fact(node);
    if (domain_.predicates[fact.symbol].is_derived) {
        syntax_.fail(node, fmt::format("'{}' is derived, so nothing can set it", node.head()));
    }
    return fact;
}

// A function without arguments may be written without parentheses.
lifted::Atom FormulaReader::read_fluent(const Node& node) const {
    if (node.word.starts_with('?')) {
        syntax_.fail(node, fmt::format("expected a number or a fluent, but {} is none here", node.word));
    }
    const Node as_list{.first_item = &node, .size = 1, .offset = node.offset};
    return read_atom(node.is_list() ? node : as_list, domain_.functions, "function");
}

lifted::Atom FormulaReader::read_atom(const Node& node, const Named<SymbolId, Symbol>& symbols,
                                      std::string_view kind) const {
    if (node.head().empty()) {
        syntax_.fail(node, fmt::format("expected the name of a {} after '('", kind));
    }
    lifted::Atom atom{.symbol = symbols.find(node.head())};
    if (!atom.symbol.valid()) {
        syntax_.fail(node[0], symbols.unknown(kind, node.head()));
    }
    if (const std::size_t arity = symbols[atom.symbol].arity; arity != node.size - 1) {
        syntax_.fail(node,
                     fmt::format("'{}' takes {}, not {}", node.head(), counted(arity, "argument"), node.size - 1));
    }
    atom.arguments.reserve(node.size - 1);
    for (const Node& argument : node.items_from(1)) {
        atom.arguments.push_back(read_argument(argument));
    }
    return atom;
}

lifted::Argument FormulaReader::read_argument(const Node& node) const {
    if (node.is_list()) {
        syntax_.fail(node, "expected an object or a parameter; object fluents are not supported");
    }
    if (!node.word.starts_with('?')) {
        return {.object = find_object_(node)};
    }
    std::vector<std::string_view> names;
    for (std::size_t depth = variables_.size(); depth-- > 0;) {
        const auto& [name, slot] = variables_[depth];
        if (name == node.word) {
            return {.slot = slot};
        }
        names.emplace_back(name);
    }
    syntax_.fail(node, fmt::format("unknown parameter '{}'{}", node.word, suggestion(node.word, names)));
}

bool FormulaReader::is_object(const Node& node) const {
    const bool is_duration = node.word == "?duration" && place_ == Place::durative_action;
    const SymbolId function = domain_.functions.find(node.word);
    const bool is_fluent = function.valid() && domain_.functions[function].arity == 0;
    return !node.is_list() && !is_duration && !is_fluent && !parse_number(node.word);
}

FormulaReader domain_formulas(const Syntax& syntax, Domain& domain, std::span<const Parameter> parameters,
                              bool is_durative) {
    const auto find_or_add = [&domain](const Node& node) {
        if (!domain.constants.find(node.word).valid()) {
            domain.undeclared_constants.push_back({domain.constants.find_or_add(node.word), node.offset});
        }
        return domain.constants.find(node.word);
    };
    const auto place = is_durative ? FormulaReader::Place::durative_action : FormulaReader::Place::plain;
    return {syntax, domain, find_or_add, place, domain.preference_count, parameters};
}

}  // namespace leeway::pddl
