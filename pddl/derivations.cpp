#include "leeway/pddl/derivations.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/pddl/describe.h"
#include "leeway/stn/strong_components.h"

namespace leeway::pddl {
namespace {

std::span<const lifted::Rule> rules_of(const Task& task, Variable variable) {
    const GroundSymbol symbol = task.variables.symbol(variable);
    return symbol.is_function || !symbol.id.valid() ? std::span<const lifted::Rule>()
                                                    : task.domain.predicates[symbol.id].rules;
}

Condition ground_body(Task& task, FormulaGrounder& grounder, const SourceText& domain, Variable fact) {
    const std::vector<ObjectId> arguments(task.variables.arguments(fact).begin(), task.variables.arguments(fact).end());
    std::vector<Condition> ways;
    for (const lifted::Rule& rule : rules_of(task, fact)) {
        const auto fits = [&](const Parameter& parameter, ObjectId object) {
            return is_instance(task.domain, task.objects[object], parameter.types);
        };
        if (std::ranges::equal(rule.parameters, arguments, fits)) {
            grounder.begin(domain, arguments);
            ways.push_back(grounder.conjunction(rule.body, FormulaGrounder::Statics::decided));
        }
    }
    return grounder.combine(Condition::Kind::any_of, ways);
}

void stratify(Task& task) {
    Derivations& derivations = task.derivations;
    const std::size_t count = task.variables.size();
    const stn::StrongComponents components =
        stn::find_strong_components(Rows<stn::Timepoint, stn::Timepoint>::grouped(count, [&](const auto& emit) {
            for (const Variable fact : task.variables.ids()) {
                task.for_each_variable(derivations.bodies[fact], [&](Variable source) {
                    emit(stn::Timepoint(source.index()), stn::Timepoint(fact.index()));
                });
            }
        }));
    derivations.stratum_of.resize(count);
    for (const stn::Component component : components.members.ids()) {
        if (rules_of(task, Variable(components.members[component].front().index())).empty()) {
            continue;
        }
        for (const stn::Timepoint member : components.members[component]) {
            derivations.stratum_of[Variable(member.index())] = StratumId(derivations.strata.size());
            derivations.strata.push(Variable(member.index()));
        }
        derivations.strata.close_row();
    }
    derivations.dependants = Rows<Variable, StratumId>::grouped(count, [&](const auto& emit) {
        for (const Variable fact : task.variables.ids()) {
            task.for_each_variable(derivations.bodies[fact], [&](Variable source) {
                if (derivations.stratum_of[source] != derivations.stratum_of[fact]) {
                    emit(source, derivations.stratum_of[fact]);
                }
            });
        }
    });
}

}  // namespace

void ground_derivations(Task& task, FormulaGrounder& grounder, const SourceText& domain) {
    const auto is_derived = [&](SymbolId symbol) { return !task.domain.predicates[symbol].rules.empty(); };
    if (std::ranges::none_of(task.domain.predicates.ids().to_vector(), is_derived)) {
        return;
    }
    Derivations& derivations = task.derivations;
    while (derivations.bodies.size() < task.variables.size()) {
        const Variable fact(derivations.bodies.size());
        derivations.bodies.add(rules_of(task, fact).empty() ? Condition() : ground_body(task, grounder, domain, fact));
    }
    stratify(task);
    for (const Variable fact : task.variables.ids()) {
        task.for_each_leaf(derivations.bodies[fact], [&](Condition leaf) {
            if (leaf.kind == Condition::Kind::is_false &&
                derivations.stratum_of[leaf.fact()] == derivations.stratum_of[fact]) {
                domain.fail(rules_of(task, fact).front().offset,
                            fmt::format("the derived fact {} depends on its own negation", describe(task, fact)));
            }
        });
    }
}

}  // namespace leeway::pddl
