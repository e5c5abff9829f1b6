#include "leeway/model/schedule.h"

#include <algorithm>

#include "leeway/model/describe.h"
#include "leeway/support/sorting.h"

namespace leeway::model {

Time time_of(const Task& task, const Schedule& schedule, EventId event) {
    if (task.is_timed(event)) {
        return task.fixed_time(event);
    }
    return time_in(task, schedule[task.owner(step_of(event))], event);
}

Time time_in(const Task& task, Interval step, EventId event) {
    if (!task.is_inner(event)) {
        return task.is_start(event) ? step.start : step.end();
    }
    const auto place = [&](Offset offset) {
        const Time amount = std::min(offset.amount, step.duration);
        return offset.from_end ? step.end() - amount : step.start + amount;
    };
    const InnerSpan& span = task.inner(step_of(event));
    return task.is_start(event) ? place(span.from) : std::max(place(span.from), place(span.to));
}

Time length_of(const Task& task, StepId span, Time step_duration) {
    if (!task.is_inner(span)) {
        return step_duration;
    }
    return time_in(task, {{}, step_duration}, end_of(span)) - time_in(task, {{}, step_duration}, start_of(span));
}

Time makespan(const Schedule& schedule) {
    Time last_end;
    for (const Interval& interval : schedule) {
        last_end = std::max(last_end, interval.end());
    }
    return last_end;
}

PrintedPlan at_times(PrintedPlan plan, const Schedule& schedule) {
    plan.has_times = true;
    plan.precision = stn::one_tick;
    plan.later_formats.clear();
    for (const StepId step : plan.steps.ids()) {
        plan.steps[step].start = schedule[step].start;
        plan.steps[step].duration = schedule[step].duration;
        plan.steps[step].start_rounding = Time();
        plan.steps[step].duration_rounding = Time();
    }
    return plan;
}

std::string write_step(const Task& task, StepId step, Interval interval) {
    const std::string line = interval.start.text() + ": " + describe(task, step);
    return task.is_durative(step) ? line + " [" + interval.duration.text() + "]" : line;
}

std::string write_plan(const Task& task, const Schedule& schedule) {
    std::vector<StepId> order = schedule.ids().to_vector();
    stable_sort_by(order, [&](StepId step) { return schedule[step].start; });
    std::string text;
    for (const StepId step : order) {
        text += write_step(task, step, schedule[step]);
        text += '\n';
    }
    return text;
}

}  // namespace leeway::model
