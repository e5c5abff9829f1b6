#include "leeway/pddl/execution.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "leeway/pddl/trajectory.h"

namespace leeway::pddl {

Judgement execute(const Task& task, const Schedule& schedule, Time simultaneity, const DurationRule& durations) {
    std::vector<std::pair<Time, EventId>> agenda;
    agenda.reserve(task.event_count());
    for (const EventId event : task.events()) {
        if (!task.is_milestone(event)) {
            agenda.emplace_back(time_of(task, schedule, event), event);
        }
    }
    if (!std::ranges::is_sorted(agenda)) {
        std::ranges::sort(agenda);
    }
    TransitionModel world(task);
    Timeline timeline{.makespan = makespan(schedule)};
    Rows<HappeningId, EventId>& happenings = timeline.happenings;
    for (std::size_t next = 0; next < agenda.size();) {
        const Time time = agenda[next].first;
        timeline.times.add(time);
        if (const std::span<const Flaw> flaws = world.advance_to(time); !flaws.empty()) {
            return world.explain(flaws.front(), world.clock());
        }
        for (; next < agenda.size() && agenda[next].first <= time + simultaneity; ++next) {
            const EventId event = agenda[next].second;
            happenings.push(event);
            if (task.is_release(event)) {
                const StepId step = step_of(event);
                if (const std::optional<Flaw> flaw = durations.settle(task, world, step, schedule[step].duration)) {
                    return world.explain(*flaw, time);
                }
            }
        }
        const HappeningId happening = happenings.close_row();
        if (const std::optional<Flaw> flaw = execute_happening(task, world, happenings[happening], durations)) {
            return world.explain(*flaw, time);
        }
        world.commit();
    }
    return conclude(task, world, std::move(timeline));
}

std::optional<Flaw> execute_happening(const Task& task, TransitionModel& world, std::span<const EventId> happening,
                                      const DurationRule& durations) {
    // A conflict goes first, because it is the better explanation of a condition that a simultaneous event provides.
    std::optional<Flaw> flaw = world.check_conflicts(happening);
    for (const EventId event : happening) {
        if (!flaw && task.is_end(event)) {
            flaw = durations.check(task, world, event, world.duration_of(event));
        }
        if (!flaw) {
            flaw = world.check_conditions(event);
        }
    }
    if (flaw) {
        return flaw;
    }
    const std::span<const Flaw> flaws = world.apply(happening);
    return flaws.empty() ? std::nullopt : std::optional(flaws.front());
}

Judgement conclude(const Task& task, const TransitionModel& world, Timeline timeline) {
    if (const std::optional<Flaw> flaw = world.check_goal()) {
        return world.explain(*flaw, timeline.makespan);
    }
    timeline.durations = world.durations();
    timeline.metric = task.metric.valid() ? world.state().evaluate(task.metric, timeline.makespan)
                                          : std::numeric_limits<double>::quiet_NaN();
    if (std::optional<Violation> violation = check_constraints(task, timeline)) {
        return std::move(*violation);
    }
    return timeline;
}

}  // namespace leeway::pddl
