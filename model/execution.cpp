#include "leeway/model/execution.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "leeway/model/trajectory.h"

namespace leeway::model {
namespace {

// Returns by how much `duration` misses the bound: zero or less if the bound holds, NaN if it is undefined.
double miss(Comparator comparator, double duration, double bound) {
    if (comparator == Comparator::equal) {
        return std::abs(duration - bound);
    }
    return is_upper_bound(comparator) ? duration - bound : bound - duration;
}

std::vector<std::pair<Time, EventId>> events_by_time(const Task& task, const Schedule& schedule) {
    std::vector<std::pair<Time, EventId>> events;
    events.reserve(task.events().size());
    for (const EventId event : task.events()) {
        if (!task.is_milestone(event)) {
            events.emplace_back(time_of(task, schedule, event), event);
        }
    }
    if (!std::ranges::is_sorted(events)) {
        std::ranges::sort(events);
    }
    return events;
}

Judgement execute_events(const Task& task, const Schedule& schedule, Time simultaneity, const DurationRule& durations,
                         bool keeps_happenings) {
    const std::vector<std::pair<Time, EventId>> events = events_by_time(task, schedule);
    TransitionModel model(task);
    Timeline timeline{.makespan = makespan(schedule)};
    Rows<HappeningId, EventId>& happenings = timeline.happenings;
    if (keeps_happenings) {
        happenings.reserve(events.size(), events.size());
        timeline.times.reserve(events.size());
    }
    for (std::size_t next = 0; next < events.size();) {
        const Time time = events[next].first;
        if (const std::span<const Flaw> flaws = model.advance_to(time); !flaws.empty()) {
            return model.explain(flaws.front(), model.clock());
        }
        for (; next < events.size() && events[next].first <= time + simultaneity; ++next) {
            const EventId event = events[next].second;
            happenings.push(event);
            if (task.is_release(event)) {
                const StepId step = step_of(event);
                if (const std::optional<Flaw> flaw = durations.settle(task, model, step, schedule[step].duration)) {
                    return model.explain(*flaw, time);
                }
            }
        }
        const HappeningId happening = happenings.close_row();
        if (const std::optional<Flaw> flaw = execute_happening(task, model, happenings[happening], durations)) {
            return model.explain(*flaw, time);
        }
        model.commit();
        if (keeps_happenings) {
            timeline.times.add(time);
        } else {
            happenings.truncate(0);
        }
    }
    return conclude(task, model, std::move(timeline));
}

}  // namespace

std::optional<Flaw> DurationRule::settle(const Task& task, TransitionModel& model, StepId step,
                                         std::optional<Time> printed) const {
    const EventId start = start_of(step);
    if (!printed && kind != Kind::rounded) {
        return Flaw{.kind = Flaw::Kind::no_duration, .event = start};
    }
    const std::optional<Time> allowed =
        kind == Kind::rounded ? model.state().allowed_duration(step, printed.value_or(Time())) : printed;
    const Time claimed = printed.value_or(allowed.value_or(Time()));
    model.set_duration(step, claimed);
    if (std::optional<Flaw> flaw = check(task, model, start, claimed)) {
        return flaw;
    }
    // Continuous change is computed over the printed times, so with flows the durations must stay as printed too.
    model.set_duration(step, task.has_flows() ? claimed : allowed.value_or(claimed));
    return std::nullopt;
}

std::optional<Flaw> DurationRule::check(const Task& task, const TransitionModel& model, EventId event,
                                        Time duration) const {
    if (kind == Kind::any) {
        return std::nullopt;
    }
    for (const DurationBound& bound : task.duration_bounds[event]) {
        const PrintedStep& printed = task.plan.steps[step_of(event)];
        const Time last_place =
            std::max(printed.duration_precision, precision == Precision::shown ? printed.duration_rounding : Time());
        const double error = miss(bound.comparator, duration.units(), model.state().evaluate(bound.value, duration));
        // At the exact limit, floating-point error decides, as it does in VAL. OPTIC prints 16.15 as 16.149.
        const bool within_tolerance = error < std::max(tolerance, stn::one_tick).units();
        const bool within_rounding = kind == Kind::rounded && error < last_place.units() + numeric_noise;
        if (!within_tolerance && !within_rounding) {
            return Flaw{.kind = Flaw::Kind::duration, .event = event, .bound = bound};
        }
    }
    return std::nullopt;
}

Judgement execute(const Task& task, const Schedule& schedule, Time simultaneity, const DurationRule& durations) {
    return execute_events(task, schedule, simultaneity, durations, true);
}

std::optional<Violation> find_violation(const Task& task, const Schedule& schedule, Time simultaneity,
                                        const DurationRule& durations) {
    const Judgement judgement = execute_events(task, schedule, simultaneity, durations, !task.constraints.empty());
    const Violation* const violation = std::get_if<Violation>(&judgement);
    return violation != nullptr ? std::optional(*violation) : std::nullopt;
}

std::optional<Flaw> execute_happening(const Task& task, TransitionModel& model, std::span<const EventId> happening,
                                      const DurationRule& durations) {
    // Check conflicts first: if a simultaneous event provides a missing condition, the conflict explains it better.
    std::optional<Flaw> flaw = model.check_conflicts(happening);
    for (const EventId event : happening) {
        if (!flaw && task.is_end(event)) {
            flaw = durations.check(task, model, event, model.duration_of(event));
        }
        if (!flaw) {
            flaw = model.check_conditions(event);
        }
    }
    if (flaw) {
        return flaw;
    }
    const std::span<const Flaw> flaws = model.apply(happening);
    return flaws.empty() ? std::nullopt : std::optional(flaws.front());
}

Judgement conclude(const Task& task, const TransitionModel& model, Timeline timeline) {
    if (const std::optional<Flaw> flaw = model.check_goal()) {
        return model.explain(*flaw, timeline.makespan);
    }
    timeline.durations = model.durations();
    timeline.metric = task.metric.valid() ? model.state().evaluate(task.metric, timeline.makespan)
                                          : std::numeric_limits<double>::quiet_NaN();
    if (std::optional<Violation> violation = check_constraints(task, timeline)) {
        return std::move(*violation);
    }
    return timeline;
}

}  // namespace leeway::model
