#include "leeway/pddl/derivations.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/model/describe.h"
#include "leeway/model/uses.h"
#include "leeway/stn/strong_components.h"

namespace leeway::pddl {
namespace {

// Returns whether the variable's predicate has rules. Unlike `Task::is_derived`, this works before stratification.
bool has_rules(const Task& task, Variable variable) {
    const model::GroundSymbol symbol = task.variables.symbol(variable);
    return !symbol.is_function && symbol.id.valid() && task.domain.predicates[symbol.id].is_derived;
}

Condition ground_body(Task& task, FormulaGrounder& grounder, const SourceText& source, Variable fact,
                      std::span<const lifted::Rule> rules) {
    const std::vector<ObjectId> arguments(task.variables.arguments(fact).begin(), task.variables.arguments(fact).end());
    std::vector<Condition> ways;
    for (const lifted::Rule& rule : rules) {
        const auto fits = [&](const Parameter& parameter, ObjectId object) {
            return is_instance(task.domain, task.objects[object], parameter.types);
        };
        if (std::ranges::equal(rule.parameters, arguments, fits)) {
            grounder.begin(source, arguments);
            ways.push_back(grounder.conjunction(rule.body, FormulaGrounder::Statics::decided));
        }
    }
    return grounder.combine(Condition::Kind::any_of, ways);
}

// Limits the grounding of rules. It throws as soon as it can predict that a limit will be exceeded.
class DerivationBudget {
public:
    DerivationBudget(const Task& task, const Domain& domain, const SourceText& source)
        : task_(task),
          domain_(domain),
          source_(source),
          counts_(task.domain.predicates.size()),
          counted_(task.derivations.bodies.size()),
          derived_facts_(task.derivations.strata.value_count()) {}

    // Records that grounding the body of `fact` took `bindings` bindings.
    void charge(Variable fact, std::size_t bindings) {
        const SymbolId symbol = task_.variables.symbol(fact).id;
        for (; counted_ < task_.variables.size(); ++counted_) {
            if (has_rules(task_, Variable(counted_))) {
                ++counts_[task_.variables.symbol(Variable(counted_)).id].known;
                ++derived_facts_;
            }
        }
        FactCounts& counts = counts_[symbol];
        counts.least_bindings = counts.ground++ == 0 ? bindings : std::min(counts.least_bindings, bindings);
        // Assume that each known fact that is not yet grounded costs as much as the cheapest so far.
        const std::size_t to_come =
            counts.ground < min_samples ? 0 : (counts.known - counts.ground) * counts.least_bindings;
        const auto refuse = [&](std::string_view what, std::size_t limit) {
            source_.fail(domain_.rules[symbol].front().offset,
                         fmt::format("to derive '{}' for this plan takes more {} than the limit of {}",
                                     task_.domain.predicates[symbol].name, what, limit));
        };
        if (task_.binding_count + to_come > max_total_bindings) {
            refuse("bindings of quantifiers", max_total_bindings);
        }
        if (derived_facts_ > max_derived_facts) {
            refuse("derived facts", max_derived_facts);
        }
    }

private:
    static constexpr std::size_t max_derived_facts = 2'000'000;
    static constexpr std::size_t min_samples = 1000;

    struct FactCounts {
        std::size_t known = 0;
        std::size_t ground = 0;
        std::size_t least_bindings = 0;
    };

    const Task& task_;
    const Domain& domain_;
    const SourceText& source_;
    IdVector<SymbolId, FactCounts> counts_;
    std::size_t counted_;  // How many of the task's variables have been counted.
    std::size_t derived_facts_;
};

// Sorts the facts from `first` on into new strata. No earlier fact depends on them.
void stratify(Task& task, std::size_t first) {
    Derivations& derivations = task.derivations;
    const IdRange<stn::Timepoint> nodes(task.variables.size() - first);
    const auto fact_at = [&](stn::Timepoint node) { return Variable(first + node.index()); };
    const stn::StrongComponents components = stn::find_strong_components(
        Rows<stn::Timepoint, stn::Timepoint>::grouped(task.variables.size() - first, [&](const auto& emit) {
            for (const stn::Timepoint node : nodes) {
                task.for_each_variable(derivations.bodies[fact_at(node)], [&](Variable source) {
                    if (source.index() >= first) {
                        emit(stn::Timepoint(source.index() - first), node);
                    }
                });
            }
        }));
    derivations.stratum_of.resize(task.variables.size());
    derivations.dependants.resize(task.variables.size());
    for (const stn::Component component : components.members.ids()) {
        if (!has_rules(task, fact_at(components.members[component].front()))) {
            continue;
        }
        for (const stn::Timepoint member : components.members[component]) {
            derivations.strata.push(fact_at(member));
        }
        derivations.strata.close_row();
        index_last_stratum(task);
    }
}

}  // namespace

void ground_derivations(Task& task, FormulaGrounder& grounder, const Domain& domain, const SourceText& source) {
    const auto is_derived = [&](SymbolId symbol) { return domain.predicates[symbol].is_derived; };
    if (std::ranges::none_of(task.domain.predicates.ids().to_vector(), is_derived)) {
        return;
    }
    Derivations& derivations = task.derivations;
    const std::size_t first = derivations.bodies.size();
    DerivationBudget budget(task, domain, source);
    const auto rules_of = [&](Variable fact) { return std::span(domain.rules[task.variables.symbol(fact).id]); };
    while (derivations.bodies.size() < task.variables.size()) {
        const Variable fact(derivations.bodies.size());
        if (!has_rules(task, fact)) {
            derivations.bodies.add(Condition());
            continue;
        }
        const std::size_t before = task.binding_count;
        derivations.bodies.add(ground_body(task, grounder, source, fact, rules_of(fact)));
        budget.charge(fact, task.binding_count - before);
    }
    stratify(task, first);
    for (std::size_t index = first; index < task.variables.size(); ++index) {
        const Variable fact(index);
        task.for_each_leaf(derivations.bodies[fact], [&](Condition leaf) {
            if (leaf.kind == Condition::Kind::is_false &&
                derivations.stratum_of[leaf.fact()] == derivations.stratum_of[fact]) {
                source.fail(rules_of(fact).front().offset,
                            fmt::format("the derived fact {} depends on its own negation", describe(task, fact)));
            }
        });
    }
}

}  // namespace leeway::pddl
