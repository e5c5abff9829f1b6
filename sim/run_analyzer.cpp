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

// Returns a variable that the step uses and that the other's end changes; invalid if there is none.
model::Variable find_handover(const model::Task& task, StepId other, StepId step) {
    model::Variable shared;
    task.for_each_event(step, [&](EventId event) {
        for (const model::Access& access : task.accesses[event]) {
            const auto is_changed = [&](const model::Effect& effect) { return effect.target == access.variable; };
            shared = !shared.valid() && std::ranges::any_of(task.effects[model::end_of(other)], is_changed)
                         ? access.variable
                         : shared;
        }
    });
    return shared;
}

}  // namespace

StepId last_to_end(const RunRecord& run) {
    StepId last;
    for (const StepId step : run.steps.ids()) {
        const StepRecord& entry = run.steps[step];
        last = entry.is_over() && (!last.valid() || entry.end > run.steps[last].end) ? step : last;
    }
    return last;
}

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
    const auto is_of_job = [&](const Ordering& ordering) {
        return plan.ordered.is_helper(ordering.before) &&
               plan.job_ends.contains(ordering.before.index() - plan.ordered.origin.index() - 1);
    };
    for (const Ordering& ordering : plan.ordered.orderings) {
        if (task.is_timed(ordering.after)) {
            add(ordering, task.fixed_time(ordering.after),
                task.is_milestone(ordering.after) ? "" : ", before " + model::describe(task, ordering.after));
        } else if (ordering.after == plan.ordered.origin && !is_of_job(ordering)) {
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

std::vector<StepId> RunAnalyzer::find_critical_steps(const RunRecord& run) const {
    std::vector<StepId> chain;
    for (const CriticalLink& link : CriticalPaths(*this, run).to(last_to_end(run), Time::min())) {
        if (link.step.index() < task_->step_count()) {
            chain.push_back(link.step);
        }
    }
    return chain;
}

CriticalPaths::CriticalPaths(const RunAnalyzer& analyzer, const RunRecord& run)
    : analyzer_(&analyzer),
      run_(&run),
      slack_(Time::from_ticks(analyzer.plan_->ordered.separation.ticks() * max_gaps_to_release)) {}

std::vector<CriticalLink> CriticalPaths::to(StepId last, Time since) {
    std::vector<CriticalLink> chain;
    std::set<StepId> seen;
    const auto is_past = [&](StepId step) { return run_->steps[step].is_over() && run_->steps[step].end <= since; };
    for (CriticalLink link{last}; link.step.valid() && !is_past(link.step) && seen.insert(link.step).second;) {
        chain.push_back(link);
        const StepRecord& entry = run_->steps[link.step];
        link = entry.attempts > 0 && entry.start < since ? CriticalLink() : find_cause(link.step);
    }
    return chain;
}

// Returns the step that the timepoint belongs to, if any, and its time, if it has come.
std::pair<StepId, std::optional<Time>> CriticalPaths::find_event(Timepoint point) const {
    const model::Task& task = analyzer_->task();
    if (task.is_of_step(point)) {
        return {task.owner(model::step_of(point)), analyzer_->time_of(point, *run_)};
    }
    return {StepId(), task.is_timed(point) ? task.fixed_time(point) : Time()};
}

// Returns what the release of `step` waited for, with an invalid step if that was only the clock. For a step that was
// never released, that is what came last, or never came.
CriticalLink CriticalPaths::find_cause(StepId step) {
    const model::Task& task = analyzer_->task();
    const StepRecord& entry = run_->steps[step];
    const bool is_released = entry.attempts > 0;
    const Time start = entry.first_start.value_or(entry.start);
    CriticalLink cause{.waiter = step};
    Time latest = Time::min();
    const auto consider = [&](const Ordering& ordering, Time lead) {
        analyzer_->for_each_event_before(ordering, [&](Timepoint before, Time gap) {
            const auto [owner, time] = find_event(before);
            const Time bound = time ? *time + gap - lead : Time::max();
            const bool counts =
                is_released ? bound <= start + slack_ : time || run_->steps[owner].phase != StepRecord::Phase::dropped;
            if (counts && owner != step && bound > latest) {
                latest = bound;
                cause = {owner, step, ordering.reason.variable};
            }
        });
    };
    if (step.index() < task.step_count()) {
        for (const Ordering& ordering : analyzer_->index_.entering(model::start_of(step))) {
            consider(ordering, Time());
        }
        for (const Ordering& ordering : analyzer_->index_.entering(model::end_of(step))) {
            consider(ordering, analyzer_->plan_->ordered.durations[step]);
        }
    }
    // The plan does not have the orderings of a revision, of a turn at a resource, or of a reading.
    const CriticalLink user = is_released && latest < start - slack_ ? find_last_user(step, start) : CriticalLink();
    return user.step.valid() ? user : cause;
}

// Returns a step that ended just before `start`, and changed something that `step` uses.
CriticalLink CriticalPaths::find_last_user(StepId step, Time start) {
    if (ends_.empty()) {
        for (const StepId each : run_->steps.ids()) {
            if (run_->steps[each].is_over()) {
                ends_.emplace_back(run_->steps[each].end, each);
            }
        }
        std::ranges::sort(ends_);
    }
    const model::Task& task = run_->task_or(analyzer_->task());
    for (auto end = std::ranges::upper_bound(ends_, start, {}, &std::pair<Time, StepId>::first);
         end != ends_.begin() && (--end)->first >= start - slack_;) {
        if (const model::Variable shared = find_handover(task, end->second, step);
            shared.valid() && end->second != step) {
            return {end->second, step, shared};
        }
    }
    return {};
}

}  // namespace leeway::sim
