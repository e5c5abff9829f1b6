#include "leeway/dispatcher/web/agents.h"

#include <algorithm>
#include <set>
#include <tuple>

namespace leeway::web {
namespace {

using pddl::ObjectId;
using pddl::StepId;
using pddl::TypeId;

// How the plan uses the objects of one type.
struct Usage {
    bool travels = false;         // It is the odd one out beside a pair, as the truck is in (drive truck a b).
    bool comes_in_pairs = false;  // As the places do there.
    std::set<pddl::ActionId> actions;

    auto likelihood_of_acting() const { return std::tuple(travels, !comes_in_pairs, actions.size()); }
};

TypeId type_of(const pddl::Task& task, ObjectId object) {
    const std::vector<TypeId>& types = task.objects[object].types;
    return types.empty() ? pddl::any_type : types.front();
}

IdVector<TypeId, Usage> find_usages(const pddl::Task& task) {
    IdVector<TypeId, Usage> usages(task.domain.types.size());
    for (const StepId step : task.steps()) {
        const std::span<const ObjectId> arguments = task.plan.arguments[step];
        bool has_pair = false;
        TypeId first_single;
        for (const ObjectId object : arguments) {
            const TypeId type = type_of(task, object);
            const bool is_paired =
                std::ranges::count(arguments, type, [&](ObjectId other) { return type_of(task, other); }) > 1;
            usages[type].actions.insert(task.plan.steps[step].action);
            usages[type].comes_in_pairs = usages[type].comes_in_pairs || is_paired;
            has_pair = has_pair || is_paired;
            first_single = is_paired || first_single.valid() ? first_single : type;
        }
        if (has_pair && first_single.valid()) {
            usages[first_single].travels = true;
        }
    }
    return usages;
}

}  // namespace

IdVector<StepId, ObjectId> find_agents(const pddl::Task& task, std::optional<TypeId> type) {
    const IdVector<TypeId, Usage> usages = find_usages(task);
    const auto has_type = [&](ObjectId object) { return is_instance(task.domain, task.objects[object], {*type}); };
    const auto likelihood = [&](ObjectId object) { return usages[type_of(task, object)].likelihood_of_acting(); };
    IdVector<StepId, ObjectId> agents;
    for (const StepId step : task.steps()) {
        const std::span<const ObjectId> arguments = task.plan.arguments[step];
        const auto agent =
            type ? std::ranges::find_if(arguments, has_type) : std::ranges::max_element(arguments, {}, likelihood);
        agents.add(agent == arguments.end() ? ObjectId() : *agent);
    }
    return agents;
}

}  // namespace leeway::web
