#include "leeway/sim/run_analyzer.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "leeway/model/describe.h"
#include "leeway/support/sorting.h"

namespace leeway::sim {
namespace {

using dispatcher::RunRecord;
using dispatcher::StepRecord;
using partialize::Ordering;
using stn::Timepoint;

// A release is stamped up to this many gaps after the event that it waited for.
constexpr std::int64_t max_gaps_to_release = 10;

// Returns the step that ended last, at or before `time`.
StepId last_to_end(const RunRecord& run, Time time) {
    StepId last;
    for (const StepId step : run.steps.ids()) {
        const StepRecord& entry = run.steps[step];
        last = entry.is_over() && entry.end <= time && (!last.valid() || entry.end > run.steps[last].end) ? step : last;
    }
    return last;
}

}  // namespace

// Calls `visit(timepoint, gap)` for the ordering's first timepoint or, if that is a helper, for the events before it.
template <class Visit>
void RunAnalyzer::for_each_event_before(const Ordering& ordering, const Visit& visit) const {
    if (!plan_->ordered.is_helper(ordering.before)) {
        visit(ordering.before, ordering.gap);
        return;
    }
    std::set<Timepoint> seen;
    for (std::vector<std::pair<Timepoint, Time>> open{{ordering.before, ordering.gap}}; !open.empty();) {
        const auto [timepoint, gap] = open.back();
        open.pop_back();
        if (!plan_->ordered.is_helper(timepoint)) {
            visit(timepoint, gap);
        } else if (seen.insert(timepoint).second) {
            for (const Ordering& earlier : index_.entering(timepoint)) {
                open.emplace_back(earlier.before, gap + earlier.gap);
            }
        }
    }
}

RunAnalyzer::RunAnalyzer(const model::Task& task, const dispatcher::DispatchPlan& plan)
    : task_(&task), plan_(&plan), index_(plan.ordered) {
    const auto add = [&](const Ordering& ordering, Time due, const std::string& cause) {
        std::set<EventId> found;
        for_each_event_before(ordering, [&](Timepoint event, Time /*gap*/) { found.insert(event); });
        std::erase_if(found, [&](EventId event) { return !task.is_of_step(event); });
        if (const std::vector<EventId> events(found.begin(), found.end()); !events.empty()) {
            const bool is_of_plan = ordering.after == plan.ordered.origin && plan.ordered.is_helper(ordering.before);
            const std::string name =
                events.size() == 1 ? model::describe(task, events.front()) : counted(events.size(), "event");
            deadlines_.push_back({is_of_plan ? "the end of the plan" : name + cause, events, due});
        }
    };
    for (const Ordering& ordering : plan.ordered.orderings) {
        if (task.is_timed(ordering.after)) {
            add(ordering, task.fixed_time(ordering.after),
                task.is_milestone(ordering.after) ? "" : ", before " + model::describe(task, ordering.after));
        } else if (ordering.after == plan.ordered.origin) {
            add(ordering, -ordering.gap, "");
        }
    }
    stable_sort_by(deadlines_, &Deadline::due);
    for (const dispatcher::Gap& gap : plan.policy.gaps) {
        if (gap.max) {
            deadlines_.push_back(
                {fmt::format("{}, counted from {}", model::describe(task, gap.to), model::describe(task, gap.from)),
                 {gap.to},
                 *gap.max,
                 gap.from});
        }
    }
}

std::optional<Time> RunAnalyzer::time_of(EventId event, const RunRecord& run) const {
    const StepRecord& entry = run.steps[task_->owner(model::step_of(event))];
    if (task_->is_release(event) ? entry.attempts == 0 : entry.phase != StepRecord::Phase::finished) {
        return std::nullopt;
    }
    return model::time_in(*task_, {entry.start, entry.end - entry.start}, event);
}

bool RunAnalyzer::is_missed(const Deadline& deadline, const RunRecord& run) const {
    const std::optional<Time> from = deadline.since.valid() ? time_of(deadline.since, run) : Time();
    return std::ranges::any_of(deadline.events, [&](EventId event) {
        const std::optional<Time> time = time_of(event, run);
        return time && from ? *time - *from > deadline.due : run.done->outcome != dispatcher::Outcome::success;
    });
}

// Returns the step that the release of `step` waited for, or an invalid id if it waited only for the clock.
StepId RunAnalyzer::find_cause(StepId step, const RunRecord& run) const {
    const Time start = run.steps[step].first_start.value_or(run.steps[step].start);
    const Time slack = Time::from_ticks(plan_->ordered.separation.ticks() * max_gaps_to_release);
    // The orderings of revisions are not kept, so infer the cause from the times.
    if (run.revised_plan) {
        const StepId last = last_to_end(run, start);
        return last.valid() && run.steps[last].end >= start - slack ? last : StepId();
    }
    StepId cause;
    Time latest = Time::min();
    const auto consider = [&](Timepoint before, Time gap) {
        const bool is_of_step = task_->is_of_step(before);
        const StepId owner = is_of_step ? task_->owner(model::step_of(before)) : StepId();
        const std::optional<Time> time =
            is_of_step ? time_of(before, run)
                       : std::optional(task_->is_timed(before) ? task_->fixed_time(before) : Time());
        if (time && owner != step && *time + gap > latest && *time + gap <= start + slack) {
            latest = *time + gap;
            cause = owner;
        }
    };
    for (const Ordering& ordering : index_.entering(model::start_of(step))) {
        for_each_event_before(ordering, consider);
    }
    for (const Ordering& ordering : index_.entering(model::end_of(step))) {
        for_each_event_before(
            ordering, [&](Timepoint before, Time gap) { consider(before, gap - plan_->ordered.durations[step]); });
    }
    return cause;
}

std::vector<StepId> RunAnalyzer::find_critical_steps(const RunRecord& run) const {
    std::vector<StepId> chain;
    IdVector<StepId, bool> is_seen(run.steps.size());
    for (StepId step = last_to_end(run, Time::max()); step.valid() && !is_seen[step]; step = find_cause(step, run)) {
        is_seen[step] = true;
        if (step.index() < task_->step_count()) {
            chain.push_back(step);
        }
    }
    return chain;
}

}  // namespace leeway::sim
