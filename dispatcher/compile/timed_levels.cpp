#include "leeway/dispatcher/compile/timed_levels.h"

#include "leeway/model/uses.h"

namespace leeway::dispatcher {

std::vector<model::Variable> levels_fed_by_durations(const model::Task& task) {
    IdVector<model::Variable, bool> is_fed(task.variables.size());
    IdVector<model::Variable, bool> is_needed(task.variables.size());
    for (const model::EventId event : task.effects.ids()) {
        for (const model::Effect& effect : task.effects[event]) {
            if (task.reads_duration(effect)) {
                is_fed[effect.target] = true;
            }
        }
        for (const model::Access& access : task.accesses[event]) {
            if (access.uses.overlaps({model::Use::read, model::Use::bracket})) {
                is_needed[access.variable] = true;
            }
        }
    }
    for_each_judged_variable(task, [&](model::Variable variable) { is_needed[variable] = true; });
    std::vector<model::Variable> levels;
    for (const model::Variable variable : is_fed.ids()) {
        if (is_needed[variable] && (is_fed[variable] || (task.has_flows() && task.is_flowing[variable]))) {
            levels.push_back(variable);
        }
    }
    return levels;
}

}  // namespace leeway::dispatcher
