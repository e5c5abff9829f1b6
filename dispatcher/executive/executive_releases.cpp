#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/model/describe.h"

namespace leeway::dispatcher {

using Standing = RunNetwork::Standing;

void Executive::release_what_is_due() {
    for (;;) {
        update_monitors();
        for (const Group group : guards_.freed()) {
            schedule_check(group, pacing_ == Pacing::exact ? std::max(now_, guards_.ready_time(group)) : now_);
        }
        guards_.freed().clear();
        for (const Group group : woken_) {
            schedule_check(group, now_);
        }
        woken_.clear();
        // While an invariant may be broken, the state of the world is not known.
        const bool may_release = has_begun_ && !is_paused_ && !halt_ && !monitor_.earliest_unconfirmed();
        const std::optional<Group> due = may_release ? wakeups_.take_due(now_) : std::nullopt;
        if (!due) {
            return;
        }
        consider(*due);
    }
}

void Executive::wake_if_free(StepId step) {
    if (guards_.is_free(guards_.group_of(step))) {
        woken_.push_back(guards_.group_of(step));
    }
}

void Executive::list_pending_steps(Group group) {
    guards_.list_steps(group, steps_);
    std::erase_if(steps_, [&](StepId step) { return record_.steps[step].phase != StepRecord::Phase::pending; });
}

// Schedules the group for a release check at `time`. Overwrites `steps_`.
void Executive::schedule_check(Group group, Time time) {
    list_pending_steps(group);
    if (!steps_.empty()) {
        holds_.erase(group);
        wakeups_.schedule(group, time, deadlines_.watch().latest(model::start_of(steps_.front())), steps_.front());
    }
}

void Executive::consider(Group group) {
    list_pending_steps(group);
    if (steps_.empty() || is_held_by_lookahead(group)) {
        return;
    }
    if (std::ranges::any_of(steps_, [&](StepId step) -> bool { return is_uncovered_[step]; })) {
        holds_[group] = {Hold::Kind::controller};
        return;
    }
    const std::optional<Time> opening = find_opening(group);
    std::optional<Time> stamp = opening && compute_durations(group) ? find_stamp(group, *opening) : std::nullopt;
    if (!stamp) {
        return;
    }
    const bool is_wanted = !recorded_ || adopt_recorded_release(*stamp);
    if (std::optional<Trouble> trouble = is_wanted ? monitor_.admit(steps_, durations_, *stamp)
                                                   : monitor_.check_release(steps_, durations_, *stamp)) {
        announce(*trouble);
        hold(group, std::move(*trouble));
        return;
    }
    if (!is_wanted) {
        postponed_.insert(group);
        return;
    }
    for (std::size_t at = 0; at < steps_.size(); ++at) {
        release(steps_[at], *stamp, durations_[at]);
    }
    const std::size_t first_warning = outputs_.size();
    update_monitors();  // Updates the latest ends. Its warnings are moved after the dispatches.
    const std::size_t first_dispatch = outputs_.size();
    std::ranges::for_each(steps_, [this](StepId step) { send_dispatch(step); });
    std::rotate(outputs_.begin() + static_cast<std::ptrdiff_t>(first_warning),
                outputs_.begin() + static_cast<std::ptrdiff_t>(first_dispatch), outputs_.end());
}

// Holds the group if a fixed fact has changed or the lookahead objects. The warning is raised elsewhere.
bool Executive::is_held_by_lookahead(Group group) {
    if (!contradicted_.empty()) {
        wakeups_.await(*contradicted_.begin(), group);
        hold(group, {.message = warning_registry_.standing()
                                    .at({WarningRegistry::Topic::built_in, contradicted_.begin()->index()})
                                    .message});
        return true;
    }
    return std::ranges::any_of(steps_, [&](StepId step) {
        std::optional<Trouble> objection = lookahead_.check_due_step(step, now_);
        if (objection) {
            hold(group, std::move(*objection));
        }
        return objection.has_value();
    });
}

// Returns the group's earliest start, or nothing if its window is not open yet. The group is then queued again.
std::optional<Time> Executive::find_opening(Group group) {
    const Time ready = std::max(now_, guards_.ready_time(group));
    for (const StepId step : steps_) {
        const Windows::Opening opening = windows_.opening(step);
        if (!opening.is_blocked && opening.time <= ready) {
            continue;
        }
        if (opening.cause.valid()) {
            wakeups_.await(opening.cause, group);
        }
        if (opening.is_blocked) {
            holds_[group] = {Hold::Kind::window, {.awaited = opening.cause}};
        } else {
            schedule_check(group, opening.time);
        }
        return std::nullopt;
    }
    return is_on_time_ ? std::max(ready, (*plan_->on_time)[steps_.front()].start) : ready;
}

// Fills `durations_`, using the run's values of fluents and not the plan's. Holds the group if a duration is invalid.
bool Executive::compute_durations(Group group) {
    durations_.clear();
    for (const StepId step : steps_) {
        std::vector<model::Variable> inputs;
        for (const model::DurationBound& bound : task_->duration_bounds[model::start_of(step)]) {
            task_->for_each_variable(bound.value, [&](model::Variable fluent) {
                if (task_->is_changed[fluent] || lookahead_.has_had_news(fluent)) {
                    inputs.push_back(fluent);
                }
            });
        }
        const std::optional<Time> duration =
            inputs.empty() ? plan_->planned[step] : monitor_.duration_at_release(step, plan_->planned[step]);
        if (!duration) {
            std::ranges::for_each(inputs, [&](model::Variable fluent) { wakeups_.await(fluent, group); });
            const std::string message =
                fmt::format("the duration of {} comes out negative, undefined or too large: {} is {:.10g}",
                            model::describe(*task_, step), model::describe(*task_, inputs.front()),
                            monitor_.state()[inputs.front()]);
            const Trouble trouble{.kind = Warning::Kind::resource, .step = step, .time = now_, .message = message};
            if (!warning_registry_.standing().contains({WarningRegistry::Topic::duration, step.index()})) {
                announce(trouble);
            }
            hold(group, trouble);
            return false;
        }
        durations_.push_back(*duration);
    }
    return true;
}

// Returns the release's timestamp, or nothing if that time must be waited for. The group is then queued again.
std::optional<Time> Executive::find_stamp(Group group, Time opening) {
    const Time latest = deadlines_.watch().latest(model::start_of(steps_.front()));
    const Time stamp = separator_.stamp_release(steps_, durations_, opening, latest);
    if (pacing_ == Pacing::exact && stamp > now_) {
        const bool is_in_time_even_if_last =
            latest == Time::max() ||
            (latest - stamp).units() > plan_->ordered.separation.units() * static_cast<double>(task_->event_count());
        const bool may_queue = stamp > opening && is_in_time_even_if_last && !is_on_time_;
        schedule_check(group, may_queue ? separator_.reserve(steps_.front(), stamp) : stamp);
        return std::nullopt;
    }
    if (next_clock_event() <= stamp && next_clock_event() > now_) {
        schedule_check(group, next_clock_event());
        return std::nullopt;
    }
    return stamp;
}

void Executive::hold(Group group, Trouble trouble) {
    if (trouble.missing) {
        for (const model::Variable variable : monitor_.variables_of(*trouble.missing)) {
            wakeups_.await(variable, group);
        }
    }
    if (trouble.awaited.valid()) {
        wakeups_.await(trouble.awaited, group);
    }
    holds_[group] = {Hold::Kind::trouble, std::move(trouble)};
}

// Checks the warnings of held steps again. Such a warning normally ends with the release, but a pause, a controller or
// a guard can delay the release while the world changes.
void Executive::review_hold_warnings() {
    std::vector<StepId> warned;
    for (auto entry = warning_registry_.standing().lower_bound({WarningRegistry::Topic::hold});
         entry != warning_registry_.standing().end() && entry->first.topic == WarningRegistry::Topic::hold; ++entry) {
        warned.emplace_back(entry->first.first);
    }
    for (const auto& [step, failure] : failures_) {
        if (step.valid() && record_.steps[step].phase == StepRecord::Phase::pending) {
            warned.push_back(step);  // A timed literal has made one of its conditions false.
        }
    }
    for (const StepId step : halt_ || monitor_.earliest_unconfirmed() ? std::vector<StepId>() : warned) {
        const Group group = guards_.group_of(step);
        if (const auto held = holds_.find(group); held != holds_.end() && held->second.kind == Hold::Kind::trouble) {
            continue;
        }
        std::optional<Trouble> trouble;
        if (guards_.is_free(group)) {
            list_pending_steps(group);
            durations_.clear();
            for (const StepId each : steps_) {
                durations_.push_back(monitor_.duration_at_release(each, plan_->planned[each]).value_or(Time::min()));
            }
            if (std::ranges::count(durations_, Time::min()) > 0) {
                continue;
            }
            trouble = monitor_.check_release(steps_, durations_, now_);
        } else if (!monitor_.lost_needs(step, now_).empty()) {
            continue;
        }
        if (trouble) {
            announce(*trouble);
        } else {
            warning_registry_.withdraw({WarningRegistry::Topic::hold, step.index()});
            failures_.erase(step);
        }
    }
}

void Executive::release(StepId step, Time stamp, Time duration) {
    const ActionPolicy& policy = plan_->policy[step];
    StepRecord& entry = record_.steps[step];
    record_.attempts.push_back({step, duration, stamp});
    if (recorded_) {
        to_replay_.pop_front();
    }
    entry.phase = StepRecord::Phase::released;
    entry.id = std::ssize(record_.attempts);
    entry.start = stamp;
    entry.end = stamp + policy.expected(duration);
    ++entry.attempts;
    ++under_way_;
    separator_.record(model::start_of(step), stamp);
    separator_.expect(model::end_of(step), entry.end);
    reserve_inner_points(step, true);
    wakeups_.wake(*task_, model::start_of(step), woken_);
    lookahead_.on_applied(model::start_of(step));
    if (entry.attempts > 1) {
        lookahead_.on_setback(step);  // The start's effects have been applied again.
    }
    overruns_.start(entry.id, stamp, policy, duration);
    network_.release(step, {stamp, duration});
    failures_.erase(step);
    warning_registry_.withdraw({WarningRegistry::Topic::hold, step.index()});
    warning_registry_.drop({WarningRegistry::Topic::duration, step.index()});
}

// Reserves or frees the times of the points inside a step, from its release until `intermediate_timers_` takes over.
void Executive::reserve_inner_points(StepId step, bool reserves) {
    const StepRecord& entry = record_.steps[step];
    for (const StepId span : task_->spans_inside[step]) {
        const Time time =
            model::time_in(*task_, {entry.start, record_.attempt(entry.id).duration}, model::end_of(span));
        reserves ? separator_.expect(model::end_of(span), time) : separator_.cancel_expected(model::end_of(span), time);
    }
}

void Executive::send_dispatch(StepId step) {
    const StepRecord& entry = record_.steps[step];
    const Time latest_end = deadlines_.watch().latest_that_helps(model::end_of(step), entry.start);
    outputs_.emplace_back(Dispatch{entry.id, step, entry.start, record_.attempt(entry.id).duration,
                                   latest_end != Time::max() ? std::optional(latest_end) : std::nullopt});
}

}  // namespace leeway::dispatcher
