#include "leeway/pddl/formula_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

namespace leeway::pddl {
namespace {

struct Unsupported {
    std::string_view keyword;
    std::string_view construct;
};

constexpr std::array<Unsupported, 9> unsupported{{
    {"or", "disjunction"},
    {"imply", "implication"},
    {"exists", "quantifiers"},
    {"forall", "quantifiers"},
    {"when", "conditional effects"},
    {"preference", "preferences"},
    {"is-violated", "preferences"},
    {"scale-up", "scaling effects"},
    {"scale-down", "scaling effects"},
}};

bool is_timed(const Node& node) {
    return (node.head() == "at" || node.head() == "over") && node.size == 3 && node[2].is_list();
}

}  // namespace

FormulaReader::FormulaReader(const Syntax& syntax, const Domain& domain, ObjectFinder find_object, Place place,
                             std::span<const Parameter> parameters)
    : syntax_(syntax), domain_(domain), find_object_(std::move(find_object)), place_(place), parameters_(parameters) {}

void FormulaReader::refuse_unsupported(const Node& node) const {
    const std::string_view keyword = node.head();
    for (const Unsupported& entry : unsupported) {
        if (keyword == entry.keyword && !domain_.predicates.find(keyword).valid()) {
            syntax_.refuse(node, fmt::format("{} ({})", entry.construct, keyword));
        }
    }
}

void FormulaReader::read_condition(const Node& node, std::vector<lifted::Condition>& conditions, bool positive) const {
    refuse_unsupported(node);
    if (node.head() == "and" || (node.is_list() && node.size == 0)) {
        if (!positive && node.size != 2) {
            syntax_.refuse(node, "disjunction (a negated 'and')");
        }
        for (const Node& part : node.items_from(1)) {
            read_condition(part, conditions, positive);
        }
    } else if (node.head() == "not") {
        syntax_.expect_list(node, 2, "(not CONDITION)");
        read_condition(node[1], conditions, !positive);
    } else if (const std::optional<Comparator> comparator = comparator_named(node.head())) {
        conditions.push_back(read_comparison(node, *comparator, positive));
    } else {
        conditions.push_back({.positive = positive, .atom = read_fact(node)});
    }
}

lifted::Condition FormulaReader::read_comparison(const Node& node, Comparator comparator, bool positive) const {
    syntax_.expect_list(node, 3, fmt::format("({} LEFT RIGHT)", node.head()));
    if (comparator == Comparator::equal && is_object(node[1]) && is_object(node[2])) {
        return {.kind = lifted::Condition::Kind::same_object,
                .positive = positive,
                .atom = {.arguments = {read_argument(node[1]), read_argument(node[2])}}};
    }
    lifted::Condition condition{.kind = lifted::Condition::Kind::comparison};
    condition.comparator = positive ? comparator : negated(comparator);
    condition.left = read_expression(node[1]);
    condition.right = read_expression(node[2]);
    return condition;
}

void FormulaReader::read_effect(const Node& node, std::vector<lifted::Effect>& effects) const {
    refuse_unsupported(node);
    const std::optional<Change> change = numeric_change_named(node.head());
    if (node.head() == "and" || (node.is_list() && node.size == 0)) {
        for (const Node& part : node.items_from(1)) {
            read_effect(part, effects);
        }
    } else if (node.head() == "not") {
        syntax_.expect_list(node, 2, "(not FACT)");
        effects.push_back({.change = Change::remove, .target = read_fact(node[1])});
    } else if (change && (!domain_.predicates.find(node.head()).valid() || (node.size > 1 && node[1].is_list()))) {
        syntax_.expect_list(node, 3, fmt::format("({} FLUENT VALUE)", node.head()));
        lifted::Atom target = read_fluent(node[1]);
        effects.push_back({*change, std::move(target), read_expression(node[2])});
    } else {
        effects.push_back({.change = Change::add, .target = read_fact(node)});
    }
}

lifted::Expression FormulaReader::read_expression(const Node& node) const {
    lifted::Expression terms;
    read_terms(node, terms);
    return terms;
}

void FormulaReader::read_terms(const Node& node, lifted::Expression& terms) const {
    refuse_unsupported(node);
    const std::string_view name = node.is_list() ? node.head() : node.word;
    if (name == "#t") {
        syntax_.refuse(node, "continuous effects (#t)");
    } else if (const std::optional<double> number = parse_number(name); number && node.size <= 1) {
        terms.push_back({.number = *number});
    } else if (node.word == "?duration" && place_ == Place::durative_action) {
        terms.push_back({.operation = Operation::duration});
    } else if (name == "total-time" && place_ == Place::metric && node.size <= 1) {
        terms.push_back({.operation = Operation::total_time});
    } else if (const std::optional<Operation> operation = arithmetic_named(node.head())) {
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
    if (is_timed(node)) {
        syntax_.fail(node,
                     "a time does not belong here: 'at start', 'at end' and 'over all' go only around the "
                     "conditions and effects of a :durative-action");
    }
    if (!node.is_list()) {
        syntax_.fail(node, fmt::format("expected a fact in parentheses, not '{}'", node.word));
    }
    return read_atom(node, domain_.predicates, "predicate");
}

// A function without arguments may go without parentheses.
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
    const auto found = std::ranges::find(parameters_, node.word, &Parameter::name);
    if (found == parameters_.end()) {
        std::vector<std::string_view> names(parameters_.size());
        std::ranges::transform(parameters_, names.begin(), &Parameter::name);
        syntax_.fail(node, fmt::format("unknown parameter '{}'{}", node.word, suggestion(node.word, names)));
    }
    return {.parameter = static_cast<std::uint32_t>(found - parameters_.begin())};
}

bool FormulaReader::is_object(const Node& node) const {
    const bool is_duration = node.word == "?duration" && place_ == Place::durative_action;
    const SymbolId function = domain_.functions.find(node.word);
    const bool is_fluent = function.valid() && domain_.functions[function].arity == 0;
    return !node.is_list() && !is_duration && !is_fluent && !parse_number(node.word);
}

}  // namespace leeway::pddl
