#include "leeway/model/validation.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "leeway/model/describe.h"
#include "leeway/model/duration_fitting.h"
#include "leeway/model/order_search.h"
#include "leeway/model/rounding.h"

namespace leeway::model {
namespace {

bool is_valid(const Judgement& judgement) {
    return std::holds_alternative<Timeline>(judgement);
}

Schedule printed_schedule(const Task& task) {
    Schedule schedule;
    schedule.reserve(task.step_count());
    for (const PrintedStep& step : task.plan.steps) {
        schedule.add({step.start, step.duration.value_or(Time())});
    }
    return schedule;
}

// Schedules a plan without times, one step after the other. The caller validates the result.
Schedule sequential_schedule(const Task& task) {
    TransitionModel model(task);
    Schedule schedule;
    Time next_start;
    for (const StepId step : task.steps()) {
        const Time printed = task.plan.steps[step].duration.value_or(Time());
        const Time duration = model.state().allowed_duration(step, printed).value_or(printed);
        model.set_duration(step, duration);
        model.advance_to(next_start);
        model.apply(std::array{start_of(step)});
        model.advance_to(next_start + duration);
        for (const StepId span : task.spans_inside[step]) {
            model.apply(std::array{start_of(span), end_of(span)});
        }
        model.apply(std::array{end_of(step)});
        model.commit();
        schedule.add({next_start, duration});
        next_start += duration + default_tolerance;
    }
    return schedule;
}

void notice_durations(const Task& task, const Timeline& timeline, Time tolerance, std::vector<std::string>& notices) {
    std::size_t missing = 0;
    std::size_t rounded = 0;
    for (const StepId step : task.steps()) {
        const std::optional<Time> printed = task.plan.steps[step].duration;
        const Time error = printed ? *printed - timeline.durations[step] : Time();
        missing += printed ? 0U : 1U;
        rounded += std::max(error, -error) >= tolerance ? 1U : 0U;
    }
    if (missing > 0) {
        notices.push_back("the plan gives no duration for " + counted(missing, "step") + "; taking the domain's");
    }
    if (rounded > 0) {
        notices.push_back("the plan rounds the duration of " + counted(rounded, "step") + "; taking the domain's");
    }
}

// Returns whether the printed start times are valid without reordering, given the timeline's durations.
bool is_spaced(const Task& task, Schedule schedule, const Timeline& timeline, Time tolerance) {
    for (const StepId step : task.steps()) {
        schedule[step].duration = timeline.durations[step];
    }
    return !find_violation(task, schedule, simultaneity(tolerance), {DurationRule::Kind::any});
}

bool is_sequential(const Task& task) {
    const auto is_durative = [&](const PrintedStep& step) { return task.domain.actions[step.action].durative; };
    return !task.plan.has_times && std::ranges::any_of(task.plan.steps, is_durative);
}

Schedule schedule_of(const Task& task) {
    return is_sequential(task) ? sequential_schedule(task) : printed_schedule(task);
}

// Validates at one precision, from the most literal reading to the most lenient. Only a valid reading adds notices.
Judgement judge(const Task& task, Time tolerance, Precision precision, std::vector<std::string>& notices) {
    const bool sequential = is_sequential(task);
    const bool has_durations =
        std::ranges::all_of(task.plan.steps, [](const auto& step) { return step.duration.has_value(); });
    const Schedule schedule = schedule_of(task);
    if (!sequential && has_durations) {
        for (const auto kind : {DurationRule::Kind::rounded, DurationRule::Kind::as_printed}) {
            if (Judgement literal = execute(task, schedule, simultaneity(tolerance), {kind, tolerance, precision});
                is_valid(literal)) {
                notice_durations(task, std::get<Timeline>(literal), tolerance, notices);
                return literal;
            }
        }
    }
    const DurationRule rounded{DurationRule::Kind::rounded, tolerance, precision};
    Judgement judgement =
        search_order(task, schedule, has_durations ? EndTimes::printed : EndTimes::from_domain, rounded);
    if (!is_valid(judgement) && has_durations) {
        if (Judgement exact = search_order(task, schedule, EndTimes::from_domain, rounded); is_valid(exact)) {
            judgement = std::move(exact);
        }
    }
    if (const Timeline* timeline = std::get_if<Timeline>(&judgement)) {
        if (!sequential && (has_durations || !is_spaced(task, schedule, *timeline, tolerance))) {
            notices.emplace_back(
                "the plan does not separate its events; those that coincide were put in a workable order");
        }
        notice_durations(task, *timeline, tolerance, notices);
    }
    return judgement;
}

// Returns `second` if it is valid or fails clearly later. The later failure is the one that rounding did not cause.
Judgement better_of(Judgement first, Judgement second) {
    const bool is_better =
        is_valid(second) || std::get<Violation>(second).time > std::get<Violation>(first).time + coarsest_precision;
    return is_better ? std::move(second) : std::move(first);
}

// Tries the printed precision first, so that a plan that is valid by it is ordered as finely as its digits allow.
Judgement judge_at_either_precision(const Task& task, Time tolerance, std::vector<std::string>& notices) {
    Judgement judgement = judge(task, tolerance, Precision::printed, notices);
    if (is_valid(judgement) || !is_coarser_than_printed(task.plan)) {
        return judgement;
    }
    return better_of(std::move(judgement), judge(task, tolerance, Precision::shown, notices));
}

Judgement judge_with_durations(const Task& task, const std::vector<FittedDuration>& fitted, Time tolerance,
                               std::vector<std::string>& notices) {
    Task altered = task;
    for (const auto& [step, duration] : fitted) {
        altered.plan.steps[step].duration = duration;
    }
    Judgement judgement = judge_at_either_precision(altered, tolerance, notices);
    // A longer duration can move an end past a start that it coincided with, though the end was meant to be first.
    if (!is_valid(judgement) && !task.has_flows()) {
        const DurationRule rounded{DurationRule::Kind::rounded, tolerance, Precision::shown};
        judgement =
            better_of(std::move(judgement), search_order(altered, schedule_of(task), EndTimes::printed, rounded));
    }
    if (is_valid(judgement)) {
        const auto& [step, duration] = fitted.front();
        notices.push_back(fmt::format(
            "a numeric condition fails by the rounding of {}; taking {} for {}, printed as {}{}",
            counted(fitted.size(), "duration"), duration.text(), describe(task, step),
            task.plan.steps[step].duration->text(), fitted.size() > 1 ? ", and the like for the rest" : ""));
    }
    return judgement;
}

}  // namespace

Judgement validate_strictly(const Task& task, Time tolerance) {
    for (const StepId step : task.steps()) {
        if (const PrintedStep& printed = task.plan.steps[step]; !printed.duration) {
            return TransitionModel(task).explain({.kind = Flaw::Kind::no_duration, .event = start_of(step)},
                                                 printed.start);
        }
    }
    return execute(task, printed_schedule(task), simultaneity(tolerance), {DurationRule::Kind::as_printed, tolerance});
}

Judgement validate(const Task& task, Time tolerance, std::vector<std::string>& notices) {
    if (is_sequential(task)) {
        notices.emplace_back("the plan has no start times; taking its steps one after the other");
    }
    Judgement judgement = judge_at_either_precision(task, tolerance, notices);
    if (is_valid(judgement)) {
        return judgement;
    }
    const std::vector<FittedDuration> fitted = fit_durations(task, schedule_of(task));
    return fitted.empty() ? judgement
                          : better_of(std::move(judgement), judge_with_durations(task, fitted, tolerance, notices));
}

std::optional<Violation> validate_execution(const Task& task, const Schedule& schedule) {
    return find_violation(task, schedule, Time(), {DurationRule::Kind::any});
}

std::optional<Violation> validate_log(const Task& task) {
    const Schedule schedule = printed_schedule(task);
    if (!validate_execution(task, schedule)) {
        return std::nullopt;
    }
    const Judgement judgement = search_order(task, schedule, EndTimes::printed, {DurationRule::Kind::any});
    return is_valid(judgement) ? std::nullopt : std::optional(std::get<Violation>(judgement));
}

}  // namespace leeway::model
