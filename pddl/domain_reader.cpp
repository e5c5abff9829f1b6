#include "leeway/pddl/domain_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "leeway/pddl/action_reader.h"
#include "leeway/pddl/declarations.h"
#include "leeway/pddl/formula_reader.h"

namespace leeway::pddl {
namespace {

using namespace std::string_view_literals;

constexpr std::array domain_sections{":requirements"sv, ":types"sv,     ":constants"sv,
                                     ":predicates"sv,   ":functions"sv, ":derived"sv,
                                     ":constraints"sv,  ":action"sv,    ":durative-action"sv};

void read_types(const Syntax& syntax, const Node& section, Domain& domain) {
    for (const TypedName& entry : read_typed_list(syntax, section.items_from(1))) {
        const TypeId type = domain.types.find_or_add(syntax.expect_name(*entry.name, "a type"));
        for (const Node& parent_name : entry.types) {
            const TypeId parent = domain.types.find_or_add(parent_name.word);
            domain.types[type].parents.push_back(parent);
        }
    }
}

// Declares each type that first appears in a typed list, as planners do.
void declare_types_in(const Syntax& syntax, std::span<const Node> items, Domain& domain, std::size_t& count) {
    for (const TypedName& entry : read_typed_list(syntax, items)) {
        for (const Node& type : entry.types) {
            if (!domain.types.find(type.word).valid()) {
                check_undeclared_type(syntax, domain, type, ++count);
                domain.types.find_or_add(type.word);
                domain.notices.push_back(printable(fmt::format(
                    "{}: the type '{}' is not in :types; taking it as a new one", syntax.position(type), type.word)));
            }
        }
    }
}

// Returns the typed lists of the section, except those of quantifiers.
std::vector<std::span<const Node>> typed_lists_in(const Node& section) {
    if (section.head() == ":constants") {
        return {section.items_from(1)};
    }
    std::vector<std::span<const Node>> lists;
    for (std::size_t at = 1; at < section.size; ++at) {
        if (section.head() == ":predicates" || section.head() == ":functions") {
            lists.push_back(section[at].items_from(1));
        } else if (section[at - 1].word == ":parameters") {
            lists.push_back(section[at].items_from(0));
        }
    }
    return lists;
}

bool increases_total_cost(const Node& node) {
    return (node.head() == "increase" && node.size == 3 && node[1].head() == "total-cost") ||
           std::ranges::any_of(node.items_from(0), increases_total_cost);
}

// Declares (total-cost) if the action increases it. Planners for :action-costs need no declaration.
void declare_total_cost(const Syntax& syntax, const Node& action, Domain& domain) {
    if (!domain.functions.find("total-cost").valid() && increases_total_cost(action)) {
        domain.functions.find_or_add("total-cost");
        domain.notices.push_back(syntax.position(action) +
                                 ": (total-cost) is not in :functions; taking it as declared");
    }
}

void read_symbol(const Syntax& syntax, const Node& node, const Domain& domain, Named<SymbolId, Symbol>& symbols) {
    if (node.size == 0) {
        syntax.fail(node, "expected a declaration, (NAME PARAMETER...)");
    }
    const std::string_view name = syntax.expect_name(node[0], "a predicate or function");
    std::vector<Parameter> parameters = read_parameters(syntax, domain, node.items_from(1));
    const std::size_t arity = parameters.size();
    if (const SymbolId known = symbols.find(name); known.valid() && symbols[known].arity != arity) {
        syntax.fail(node, fmt::format("'{}' is declared twice, with different numbers of parameters", name));
    }
    Symbol& symbol = symbols[symbols.find_or_add(name)];
    symbol.arity = arity;
    symbol.declarations.push_back(std::move(parameters));
}

void read_functions(const Syntax& syntax, const Node& section, Domain& domain) {
    for (const TypedName& entry : read_typed_list(syntax, section.items_from(1))) {
        for (const Node& type : entry.types) {
            if (type.word != "number") {
                syntax.refuse(type, fmt::format("object fluents (a function of type {})", type.word));
            }
        }
        read_symbol(syntax, *entry.name, domain, domain.functions);
    }
}

void read_rule(const Syntax& syntax, const Node& section, Domain& domain) {
    syntax.expect_list(section, 3, "(:derived (NAME PARAMETER...) CONDITION)");
    read_symbol(syntax, section[1], domain, domain.predicates);
    lifted::Rule rule{read_distinct_parameters(syntax, domain, section[1].items_from(1)), {}, section.offset};
    domain_formulas(syntax, domain, rule.parameters).read_condition(section[2], rule.body);
    const SymbolId predicate = domain.predicates.find(section[1].head());
    domain.predicates[predicate].is_derived = true;
    domain.rules.resize(domain.predicates.size());
    domain.rules[predicate].push_back(std::move(rule));
}

// Returns the expression's degree as a polynomial in time. Anything non-linear gives 2.
int degree_in_time(const lifted::Expression& expression, const IdVector<SymbolId, bool>& flows) {
    const lifted::Term* next = expression.data();
    return take_degree(next, [&](const Atom& fluent) { return flows[fluent.symbol]; });
}

void require_linear_invariants(const std::vector<lifted::Condition>& conditions, const IdVector<SymbolId, bool>& flows,
                               const SourceText& source) {
    for (const lifted::Condition& condition : conditions) {
        require_linear_invariants(condition.parts, flows, source);
        if (condition.kind == lifted::Condition::Kind::comparison &&
            std::max(degree_in_time(condition.left, flows), degree_in_time(condition.right, flows)) > 1) {
            source.fail(condition.offset, "not supported: non-linear continuous change (in this invariant)");
        }
    }
}

// Refuses continuous change that is not linear in time: a rate that itself changes continuously, or an invariant that
// multiplies or divides such fluents. Linear change can be checked exactly between events.
void require_linear_change(const Domain& domain, const SourceText& source) {
    IdVector<SymbolId, bool> flows(domain.functions.size());
    for (const lifted::Schema& action : domain.schemas) {
        std::ranges::for_each(action.flows, [&](const lifted::Effect& flow) { flows[flow.target.symbol] = true; });
    }
    for (const lifted::Schema& action : domain.schemas) {
        for (const lifted::Effect& flow : action.flows) {
            if (degree_in_time(flow.value, flows) > 0) {
                source.fail(flow.offset,
                            "not supported: non-linear continuous change (this rate itself changes continuously)");
            }
        }
        require_linear_invariants(action.invariants, flows, source);
        for (const lifted::Part& part : action.parts) {
            require_linear_invariants(part.invariants, flows, source);
        }
    }
}

}  // namespace

Domain read_domain(const SourceText& source) {
    const Syntax syntax(source);
    Domain domain;
    domain.name = read_definition_name(syntax, "domain");
    domain.notices = syntax.notices();
    domain.types.find_or_add("object");
    std::size_t undeclared_types = 0;
    for (const Node* section : read_sections(syntax, domain_sections)) {
        const std::string_view keyword = section->head();
        for (const std::span<const Node> items : typed_lists_in(*section)) {
            declare_types_in(syntax, items, domain, undeclared_types);
        }
        if (keyword == ":requirements") {
            check_requirements(syntax, *section);
        } else if (keyword == ":types") {
            read_types(syntax, *section, domain);
        } else if (keyword == ":constants") {
            read_objects(syntax, domain, section->items_from(1), domain.constants, domain.notices);
        } else if (keyword == ":predicates") {
            for (const Node& node : section->items_from(1)) {
                read_symbol(syntax, node, domain, domain.predicates);
            }
        } else if (keyword == ":functions") {
            read_functions(syntax, *section, domain);
        } else if (keyword == ":derived") {
            read_rule(syntax, *section, domain);
        } else if (keyword == ":constraints") {
            syntax.expect_list(*section, 2, "(:constraints CONSTRAINT)");
            domain_formulas(syntax, domain, {}).read_constraint((*section)[1], domain.constraints);
        } else {
            declare_total_cost(syntax, *section, domain);
            read_action(syntax, *section, domain);
        }
    }
    domain.rules.resize(domain.predicates.size());
    require_linear_change(domain, source);
    return domain;
}

}  // namespace leeway::pddl
