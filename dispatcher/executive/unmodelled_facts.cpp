#include "leeway/dispatcher/executive/unmodelled_facts.h"

#include <fmt/core.h>

#include "leeway/model/describe.h"
#include "leeway/model/lookup.h"

namespace leeway::dispatcher {

std::vector<model::Variable> UnmodelledFacts::take_known_to(const model::Task& task) {
    std::vector<model::Variable> known;
    std::erase_if(unknown_, [&](const std::string& name) {
        const model::Variable fact = model::find_fact(task, name, false);
        if (fact.valid()) {
            known.push_back(fact);
        }
        return fact.valid();
    });
    return known;
}

void UnmodelledFacts::set_fixed(const model::Task& task, model::Variable fact, double value) {
    const WarningRegistry::Key key{WarningRegistry::Topic::built_in, fact.index()};
    if (value == task.initial_values[fact]) {
        contradicted_.erase(fact);
        warning_registry_->withdraw(key);
        return;
    }
    const std::string& message = contradicted_[fact] = fmt::format(
        "{} has changed, but derived facts or conditional effects take it to be fixed, so "
        "nothing is released until it changes back; to follow it, list '{}' under 'sensed'",
        model::describe(task, fact), task.domain.predicates[task.variables.symbol(fact).id].name);
    warning_registry_->raise(key, {Warning::Kind::condition, message});
}

}  // namespace leeway::dispatcher
