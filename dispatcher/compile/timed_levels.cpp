#include "leeway/dispatcher/compile/timed_levels.h"

#include <algorithm>

#include "leeway/pddl/uses.h"

namespace leeway::dispatcher {

std::vector<pddl::Variable> levels_fed_by_durations(const pddl::Task& task) {
    IdVector<pddl::Variable, bool> is_fed(task.variables.size());
    IdVector<pddl::Variable, bool> is_needed(task.variables.size());
    for (const pddl::EventId event : task.effects.ids()) {
        for (const pddl::Effect& effect : task.effects[event]) {
            if (pddl::is_numeric(effect.change) && task.reads_duration(effect.value)) {
                is_fed[effect.target] = true;
            }
        }
        for (const pddl::Access& access : task.accesses[event]) {
            if (access.uses.overlaps({pddl::Use::read, pddl::Use::bracket})) {
                is_needed[access.variable] = true;
            }
        }
    }
    pddl::BasicVariables basics(task);
    const auto need = [&](pddl::Condition condition) {
        std::ranges::for_each(basics.of(condition), [&](pddl::Variable variable) { is_needed[variable] = true; });
    };
    std::ranges::for_each(task.goal, need);
    for (const pddl::Constraint& constraint : task.constraints) {
        std::ranges::for_each(constraint.conditions, need);
    }
    std::vector<pddl::Variable> levels;
    for (const pddl::Variable variable : is_fed.ids()) {
        if (is_needed[variable] && (is_fed[variable] || (task.has_flows() && task.is_flowing[variable]))) {
            levels.push_back(variable);
        }
    }
    return levels;
}

}  // namespace leeway::dispatcher
