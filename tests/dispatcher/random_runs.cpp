#include "dispatcher/random_runs.h"

#include "kit/tasks.h"
#include "leeway/model/describe.h"

namespace leeway::test {

using namespace dispatcher;

Policy random_policy(const model::Task& task, RandomPlans& random, int one_bounded_in) {
    Policy policy;
    for (const StepId step : task.steps()) {
        ActionPolicy rule{.retries = static_cast<std::uint32_t>(random.below(3)),
                          .backoff = Time::whole(random.below(3)),
                          .start_effects = static_cast<StartEffects>(random.below(3))};
        if (random.below(one_bounded_in) == 0) {
            rule.min = Length{.factor = 1 - (0.2 * random.below(4))};
            rule.max = Length{.factor = 1 + (0.15 * random.below(4))};
        }
        const Time planned_end = task.plan.steps[step].start + task.plan.steps[step].duration.value_or(Time());
        rule.deadline = random.below(4) == 0 ? std::optional(planned_end + time_from("0.47")) : std::nullopt;
        rule.release = random.below(8) == 0 ? std::optional(task.plan.steps[step].start) : std::nullopt;
        policy.rule_of.add(policy.rules.add(rule));
        if (const StepId other(static_cast<std::size_t>(random.below(12))); other < step) {
            policy.gaps.push_back({model::end_of(other), model::start_of(step), std::nullopt,
                                   time_from("2.07") + Time::whole(random.below(6))});
        }
    }
    // Off the grid of the durations: the gaps between unordered events that conflict are in no bound.
    policy.deadline =
        random.below(2) == 0 ? std::optional(time_from("5.07") + Time::whole(random.below(20))) : std::nullopt;
    return policy;
}

Input random_input(const model::Task& task, const Executive& executive, RandomPlans& random) {
    std::vector<AttemptId> open;
    for (const StepRecord& entry : executive.record().steps) {
        if (entry.is_under_way()) {
            open.push_back(entry.id);
        }
    }
    const auto pick = [&](std::size_t count) {
        return static_cast<std::size_t>(random.below(static_cast<int>(count)));
    };
    const int kind = random.below(20);
    if (kind < 3 && task.variables.size() > 0) {
        const model::Variable variable(pick(task.variables.size()));
        return StateUpdate{variable, static_cast<double>(random.below(task.variables.is_fluent(variable) ? 12 : 2))};
    }
    if (kind == 3) {
        return StepCommand{random.below(2) == 0 ? StepCommand::Kind::retry : StepCommand::Kind::done,
                           StepId(pick(task.step_count()))};
    }
    if (open.empty() || kind == 4) {
        return RunCommand{random.below(4) == 0 ? RunCommand::Kind::pause : RunCommand::Kind::resume};
    }
    const AttemptId id = open[pick(open.size())];
    if (kind < 12) {
        return kind < 7 ? Input(Started{id}) : Progress{id, Time::whole(random.below(3) * random.below(6))};
    }
    return kind == 12 ? Input(Failed{id}) : Finished{id};
}

Extension random_extension(const model::Task& task, RandomPlans& random) {
    Extension extension;
    Time start;
    for (int count = 1 + random.below(3); count > 0; --count) {
        const StepId step(static_cast<std::size_t>(random.below(static_cast<int>(task.step_count()))));
        const std::optional<Time> duration = task.plan.steps[step].duration;
        extension.plan += start.text() + ": " + model::describe(task, step) +
                          (duration && task.is_durative(step) ? " [" + duration->text(6) + "]\n" : "\n");
        start += time_from("0.13") + (random.below(2) == 0 ? duration.value_or(Time()) : Time());
    }
    return extension;
}

}  // namespace leeway::test
