#include "leeway/dispatcher/server/service/footprint.h"

#include "leeway/dispatcher/executive/revision/interference.h"
#include "leeway/dispatcher/server/protocol/routing.h"
#include "leeway/model/describe.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {

Footprint::Footprint(const model::Task& task) {
    IdVector<model::Variable, model::Uses> uses(task.variables.size());
    IdVector<model::ObjectId, bool> is_used(task.objects.size());
    for (const StepId step : task.steps()) {
        const auto note = [&](model::EventId event) {
            for (const model::Access& access : task.accesses[event]) {
                uses[access.variable].include(access.uses);
            }
        };
        note(model::start_of(step));
        task.for_each_event_after_start(step, note);
        for (const model::ObjectId argument : task.plan.arguments[step]) {
            is_used[argument] = true;
        }
    }
    for (const model::ObjectId object : task.objects.ids()) {
        if (is_used[object]) {
            objects_.insert(lower_case(task.objects[object].name));
        }
    }
    for (const model::Variable variable : task.variables.ids()) {
        const bool is_accessed =
            uses[variable].writes() || uses[variable].overlaps({model::Use::read, model::Use::bracket});
        if (is_accessed && !task.variables.is_latch(variable)) {
            uses_[lower_case(model::describe(task, variable))].include(uses[variable]);
        }
    }
    RunRecord unbegun;
    unbegun.steps.resize(task.step_count());
    for (const UnassignedSteps& unassigned : Routing(task, unbegun).find_unassigned(unbegun)) {
        likely_agents_.insert(lower_case(unassigned.name));
    }
}

std::optional<std::string> Footprint::find_clash(const Footprint& other, const std::set<std::string>& agents) const {
    for (const std::string& object : objects_) {
        const bool acts =
            agents.contains(object) || likely_agents_.contains(object) || other.likely_agents_.contains(object);
        if (acts && other.objects_.contains(object)) {
            return "both use " + object;
        }
    }
    for (const auto& [name, uses] : uses_) {
        if (const auto theirs = other.uses_.find(name);
            theirs != other.uses_.end() && interfere(uses, theirs->second)) {
            return "both rest on " + name;
        }
    }
    return std::nullopt;
}

}  // namespace leeway::dispatcher
