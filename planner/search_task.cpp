#include "leeway/planner/search_task.h"

#include <algorithm>
#include <utility>

#include "leeway/model/uses.h"
#include "leeway/planner/linear_form.h"

namespace leeway::planner {
namespace {

// Returns the steps that change a relevant variable, and makes all that those read relevant too.
std::vector<StepId> select_relevant(SearchTask& task, std::span<const StepId> candidates) {
    const model::Task& ground = task.ground;
    const auto writers = Rows<Variable, StepId>::grouped(ground.variables.size(), [&](const auto& emit) {
        for (const StepId step : candidates) {
            ground.for_each_effect(step, [&](const model::Effect& effect) { emit(effect.target, step); });
        }
    });
    std::vector<Variable> pending;
    const auto need = [&](Variable variable) {
        if (!task.is_relevant[variable]) {
            task.is_relevant[variable] = true;
            pending.push_back(variable);
        }
    };
    model::BasicVariables basics(ground);
    std::ranges::for_each(task.goal, [&](Condition each) { std::ranges::for_each(basics.of(each), need); });
    for (const Variable variable : ground.variables.ids()) {
        if (!task.constraints_on[variable].empty()) {
            need(variable);
        }
    }
    IdVector<StepId, bool> is_kept(ground.step_count());
    const auto need_inputs = [&](EventId event) {
        for (const model::Access& access : ground.accesses[event]) {
            if (access.uses.overlaps({model::Use::read, model::Use::bracket})) {
                need(access.variable);
            }
        }
    };
    while (!pending.empty()) {
        const Variable variable = pending.back();
        pending.pop_back();
        for (const StepId step : writers[variable]) {
            if (!is_kept[step]) {
                is_kept[step] = true;
                ground.for_each_event(step, need_inputs);
            }
        }
    }
    std::vector<StepId> kept;
    std::ranges::copy_if(candidates, std::back_inserter(kept), [&](StepId step) -> bool { return is_kept[step]; });
    return kept;
}

// Leaves marked the fluents that are only ever compared with lower bounds, and only shifted or assigned.
class LevelFinder {
public:
    explicit LevelFinder(SearchTask& task) : task_(task), ground_(task.ground) {}

    void run() {
        for (const Variable variable : ground_.variables.ids()) {
            task_.is_level.add(ground_.variables.is_fluent(variable) && task_.is_changing[variable] &&
                               task_.is_relevant[variable] && task_.timed_values[variable].empty() &&
                               task_.constraints_on[variable].empty() && !ground_.is_flowing[variable]);
        }
        if (std::ranges::count(task_.is_level, true) == 0) {
            return;
        }
        std::ranges::for_each(task_.goal, [this](Condition each) { take_bounds(each); });
        std::ranges::for_each(ground_.derivations.bodies, [this](Condition each) { exclude(each); });
        for (const StepId step : task_.steps) {
            ground_.for_each_event(step, [this](EventId event) { take_event(event); });
            for (const model::Latch& latch : ground_.latches[step]) {
                exclude(latch.at_start);
                exclude(latch.throughout);
            }
            ground_.for_each_effect(step, [this](const model::Effect& effect) { take_effect(effect); });
        }
    }

private:
    template <class Part>
    void exclude(Part part) {
        ground_.for_each_variable(part, [this](Variable variable) { task_.is_level[variable] = false; });
    }

    void take_event(EventId event) {
        std::ranges::for_each(ground_.conditions[event], [this](Condition each) { take_bounds(each); });
        std::ranges::for_each(ground_.duration_bounds[event], [this](const auto& bound) { exclude(bound.value); });
        if (ground_.is_start(event)) {
            std::ranges::for_each(ground_.invariants[model::step_of(event)],
                                  [this](Condition each) { take_bounds(each); });
        }
    }

    void take_effect(const model::Effect& effect) {
        exclude(effect.when);
        if (model::is_numeric(effect.change)) {
            exclude(effect.value);
        }
        if (effect.change > model::Change::assign) {
            task_.is_level[effect.target] = false;
        }
    }

    void take_bounds(Condition condition) {
        ground_.for_each_leaf(condition, [this](Condition leaf) {
            if (leaf.kind != Condition::Kind::comparison) {
                return;
            }
            const model::Comparison& comparison = ground_.comparisons[leaf.comparison()];
            const std::optional<LinearForm> form = linearize(ground_, comparison, task_.is_changing);
            if (!form || comparison.comparator == model::Comparator::equal ||
                comparison.comparator == model::Comparator::unequal) {
                exclude(leaf);
                return;
            }
            for (const auto& [fluent, weight] : form->weights) {
                task_.is_level[fluent] = task_.is_level[fluent] && weight > 0;
            }
        });
    }

    SearchTask& task_;
    const model::Task& ground_;
};

Rows<Variable, TimedValue> list_timed_values(const model::Task& ground) {
    return Rows<Variable, TimedValue>::grouped(ground.variables.size(), [&](const auto& emit) {
        for (std::size_t literal = 0; literal < ground.literal_times.size(); ++literal) {
            for (const model::Effect& effect : ground.effects[ground.timed_event(literal)]) {
                const double value = model::is_numeric(effect.change)
                                         ? ground.expressions[effect.value].front().number
                                         : static_cast<double>(effect.change == model::Change::add);
                emit(effect.target, {ground.literal_times[literal], value});
            }
        }
    });
}

std::vector<std::vector<Variable>> list_constrained(const model::Task& ground) {
    model::BasicVariables basics(ground);
    std::vector<std::vector<Variable>> variables;
    for (const model::Constraint& constraint : ground.constraints) {
        variables.emplace_back();
        for (const Condition condition : constraint.conditions) {
            std::ranges::copy(basics.of(condition), std::back_inserter(variables.back()));
        }
    }
    return variables;
}

}  // namespace

SearchTask::SearchTask(const model::Task& task, std::span<const StepId> candidates, std::vector<Condition> conditions,
                       const Timing& setting, Budget& budget)
    : ground(task),
      timing(setting),
      goal(std::move(conditions)),
      is_relevant(task.variables.size()),
      is_changing(task.variables.size()),
      timed_values(list_timed_values(task)),
      constrained(list_constrained(task)),
      constraints_on(Rows<Variable, std::size_t>::grouped(
          task.variables.size(),
          [this](const auto& emit) {
              for (std::size_t at = 0; at < constrained.size(); ++at) {
                  std::ranges::for_each(constrained[at], [&](Variable variable) { emit(variable, at); });
              }
          })),
      work_per_derivation(
          2 + (2 * derivation_size(task) / std::max<std::size_t>(task.derivations.strata.value_count(), 1))) {
    constexpr Work work_per_step = 40;
    budget.charge((candidates.size() * work_per_step) + task.variables.size());
    for (const model::Constraint& constraint : ground.constraints) {
        if (constraint.modality == model::Modality::at_end || constraint.modality == model::Modality::hold_after) {
            goal.push_back(constraint.conditions[0]);
        }
    }
    steps = select_relevant(*this, candidates);
    for (const StepId step : steps) {
        ground.for_each_effect(step, [this](const model::Effect& effect) { is_changing[effect.target] = true; });
    }
    for (const Variable variable : ground.variables.ids()) {
        if (!timed_values[variable].empty()) {
            is_changing[variable] = true;
            timed.push_back(variable);
        }
    }
    LevelFinder(*this).run();
    std::ranges::copy_if(ground.variables.ids().to_vector(), std::back_inserter(levels),
                         [this](Variable variable) -> bool { return is_level[variable]; });
}

}  // namespace leeway::planner
