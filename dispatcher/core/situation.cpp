#include "leeway/dispatcher/core/situation.h"

#include "leeway/pddl/grounding.h"
#include "leeway/pddl/problem_writer.h"

namespace leeway::dispatcher {

pddl::Stage stage_for_new_plan(const Situation& situation) {
    const pddl::Task& task = *situation.task;
    pddl::Stage stage = situation.stage;
    for (const StepId step : task.steps()) {
        if (situation.has_failed(step)) {
            stage.is_past[pddl::start_of(step)] = true;
            task.for_each_event_after_start(step, [&](EventId event) { stage.is_past[event] = true; });
        }
    }
    for (const pddl::Variable fact : situation.doubted) {
        stage.values[fact] = 0;
    }
    return stage;
}

std::string write_problem(const Situation& situation, const std::optional<std::string>& goal) {
    pddl::Task rest = pddl::remainder_of(*situation.task, stage_for_new_plan(situation));
    if (goal) {
        rest.sources = pddl::extend_task(*situation.task, {}, goal).sources;
    }
    std::vector<StepId> under_way = rest.steps().to_vector();
    std::erase_if(under_way, [&](StepId step) { return !situation.is_begun(step) || situation.has_failed(step); });
    return pddl::write_problem(rest, situation.expected, under_way, situation.now(),
                               std::vector(situation.other_facts.begin(), situation.other_facts.end()));
}

}  // namespace leeway::dispatcher
