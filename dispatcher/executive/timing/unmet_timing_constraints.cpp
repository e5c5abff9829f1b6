#include "leeway/dispatcher/executive/timing/unmet_timing_constraints.h"

#include <fmt/core.h>

#include "leeway/model/describe.h"

namespace leeway::dispatcher {

std::size_t count_missed_deadlines(const Policy& policy, const RunRecord& record) {
    std::size_t count = record.makespan() > policy.deadline.value_or(Time::max()) ? 1 : 0;
    for (const StepId step : record.steps.ids()) {
        const StepRecord& entry = record.steps[step];
        const bool is_met = entry.phase == StepRecord::Phase::finished
                                ? entry.end <= policy[step].deadline.value_or(Time::max())
                                : entry.phase == StepRecord::Phase::dropped || !policy[step].deadline;
        count += is_met ? 0U : 1U;
    }
    return count;
}

std::optional<std::string> find_unmet_timing_constraint(const model::Task& task, const Policy& policy,
                                                        const RunRecord& record) {
    for (const StepId step : task.steps()) {
        if (const Time end = record.steps[step].end; end > policy[step].deadline.value_or(end)) {
            return fmt::format("{} ended at {}, after its deadline, {}", model::describe(task, step), end.text(),
                               policy[step].deadline->text());
        }
    }
    if (const Time end = record.makespan(); end > policy.deadline.value_or(end)) {
        return fmt::format("the plan ended at {}, after its deadline, {}", end.text(), policy.deadline->text());
    }
    const auto time_of = [&](EventId event) {
        const StepRecord& entry = record.steps[model::step_of(event)];
        return task.is_start(event) ? entry.start : entry.end;
    };
    for (const Gap& gap : policy.gaps) {
        const Time distance = time_of(gap.to) - time_of(gap.from);
        const bool is_short = distance < gap.min.value_or(distance);
        if (is_short || distance > gap.max.value_or(distance)) {
            return fmt::format("{} came {} after {}, but the configuration asks for at {} {}",
                               model::describe(task, gap.to), distance.text(), model::describe(task, gap.from),
                               is_short ? "least" : "most", (is_short ? gap.min : gap.max)->text());
        }
    }
    return std::nullopt;
}

}  // namespace leeway::dispatcher
