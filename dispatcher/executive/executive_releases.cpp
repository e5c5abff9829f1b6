#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/pddl/describe.h"

namespace leeway::dispatcher {

using Standing = RunNetwork::Standing;

void Executive::release_what_is_due() {
    for (;;) {
        keep_watch();
        for (const Group group : guards_.freed()) {
            look_again_at(group, pacing_ == Pacing::exact ? std::max(now_, guards_.ready_time(group)) : now_);
        }
        guards_.freed().clear();
        for (const Group group : woken_) {
            look_again_at(group, now_);
        }
        woken_.clear();
        // While an invariant may be broken, it is not known what the world is like.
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

// Overwrites `steps_`.
void Executive::look_again_at(Group group, Time time) {
    list_pending_steps(group);
    if (!steps_.empty()) {
        holds_.erase(group);
        wakeups_.schedule(group, time, deadlines_.watch().latest(pddl::start_of(steps_.front())), steps_.front());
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
    std::optional<Time> stamp = opening && settle_durations(group) ? find_stamp(group, *opening) : std::nullopt;
    if (!stamp) {
        return;
    }
    const bool is_wanted = !recorded_ || adopt_recorded_release(*stamp);
    if (std::optional<Trouble> trouble = is_wanted ? monitor_.admit(steps_, durations_, *stamp)
                                                   : monitor_.find_objection(steps_, durations_, *stamp)) {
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
    keep_watch();  // For the latest ends. What it finds is said after the dispatches.
    const std::size_t first_dispatch = outputs_.size();
    std::ranges::for_each(steps_, [this](StepId step) { send_dispatch(step); });
    std::rotate(outputs_.begin() + static_cast<std::ptrdiff_t>(first_warning),
                outputs_.begin() + static_cast<std::ptrdiff_t>(first_dispatch), outputs_.end());
}

// The lookahead gives the warning.
bool Executive::is_held_by_lookahead(Group group) {
    if (!contradicted_.empty()) {
        wakeups_.await(*contradicted_.begin(), group);
        hold(group, {.message = warning_registry_.standing()
                                    .at({WarningRegistry::Topic::built_in, contradicted_.begin()->index()})
                                    .message});
        return true;
    }
    return std::ranges::any_of(steps_, [&](StepId step) {
        std::optional<Trouble> objection = lookahead_.object_to(step, now_);
        if (objection) {
            hold(group, std::move(*objection));
        }
        return objection.has_value();
    });
}

// Nothing if the window is still shut; the group is then on the agenda again.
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
            look_again_at(group, opening.time);
        }
        return std::nullopt;
    }
    return is_on_time_ ? std::max(ready, (*plan_->on_time)[steps_.front()].start) : ready;
}

// A duration that is computed from a fluent follows the run, not the plan.
bool Executive::settle_durations(Group group) {
    durations_.clear();
    for (const StepId step : steps_) {
        std::vector<pddl::Variable> inputs;
        for (const pddl::DurationBound& bound : task_->duration_bounds[pddl::start_of(step)]) {
            task_->for_each_variable(bound.value, [&](pddl::Variable fluent) {
                if (task_->is_changed[fluent] || lookahead_.has_had_news(fluent)) {
                    inputs.push_back(fluent);
                }
            });
        }
        const std::optional<Time> duration =
            inputs.empty() ? plan_->planned[step] : monitor_.duration_at_release(step, plan_->planned[step]);
        if (!duration) {
            std::ranges::for_each(inputs, [&](pddl::Variable fluent) { wakeups_.await(fluent, group); });
            const std::string message = fmt::format(
                "the duration of {} comes out negative, undefined or too large: {} is {:.10g}",
                pddl::describe(*task_, step), pddl::describe(*task_, inputs.front()), monitor_.state()[inputs.front()]);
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

// Nothing if the stamp has to be waited for; the group is then on the agenda again.
std::optional<Time> Executive::find_stamp(Group group, Time opening) {
    const Time latest = deadlines_.watch().latest(pddl::start_of(steps_.front()));
    const Time stamp = separator_.stamp_release(steps_, durations_, opening, latest);
    if (pacing_ == Pacing::exact && stamp > now_) {
        const bool is_in_time_even_if_last =
            latest == Time::max() ||
            (latest - stamp).units() > plan_->ordered.separation.units() * static_cast<double>(task_->event_count());
        const bool may_queue = stamp > opening && is_in_time_even_if_last && !is_on_time_;
        look_again_at(group, may_queue ? separator_.reserve(steps_.front(), stamp) : stamp);
        return std::nullopt;
    }
    if (next_clock_event() <= stamp && next_clock_event() > now_) {
        look_again_at(group, next_clock_event());
        return std::nullopt;
    }
    return stamp;
}

void Executive::hold(Group group, Trouble trouble) {
    if (trouble.missing) {
        for (const pddl::Variable variable : monitor_.variables_of(*trouble.missing)) {
            wakeups_.await(variable, group);
        }
    }
    if (trouble.awaited.valid()) {
        wakeups_.await(trouble.awaited, group);
    }
    holds_[group] = {Hold::Kind::trouble, std::move(trouble)};
}

// A hold's warning ends with the release. Where a pause, a controller or a guard puts that off, the world may change
// meanwhile.
void Executive::review_hold_warnings() {
    std::vector<StepId> warned;
    for (auto entry = warning_registry_.standing().lower_bound({WarningRegistry::Topic::hold});
         entry != warning_registry_.standing().end() && entry->first.topic == WarningRegistry::Topic::hold; ++entry) {
        warned.emplace_back(entry->first.first);
    }
    for (const auto& [step, failure] : failures_) {
        if (step.valid() && record_.steps[step].phase == StepRecord::Phase::pending) {
            warned.push_back(step);  // A timed literal has taken what it needs.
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
            trouble = monitor_.find_objection(steps_, durations_, now_);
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
        owed_.pop_front();
    }
    entry.phase = StepRecord::Phase::released;
    entry.id = std::ssize(record_.attempts);
    entry.start = stamp;
    entry.end = stamp + policy.expected(duration);
    ++entry.attempts;
    ++under_way_;
    separator_.record(pddl::start_of(step), stamp);
    separator_.expect(pddl::end_of(step), entry.end);
    book_inner_points(step, true);
    wakeups_.wake(*task_, pddl::start_of(step), woken_);
    lookahead_.on_applied(pddl::start_of(step));
    if (entry.attempts > 1) {
        lookahead_.on_setback(step);  // Its start's effects have applied anew.
    }
    overruns_.start(entry.id, stamp, policy, duration);
    network_.release(step, {stamp, duration});
    failures_.erase(step);
    warning_registry_.withdraw({WarningRegistry::Topic::hold, step.index()});
    warning_registry_.drop({WarningRegistry::Topic::duration, step.index()});
}

// From its release until its robot has begun, when the inner clock takes over.
void Executive::book_inner_points(StepId step, bool is_booked) {
    const StepRecord& entry = record_.steps[step];
    for (const StepId span : task_->spans_inside[step]) {
        const Time time = pddl::time_in(*task_, {entry.start, record_.attempt(entry.id).duration}, pddl::end_of(span));
        is_booked ? separator_.expect(pddl::end_of(span), time) : separator_.cancel_expected(pddl::end_of(span), time);
    }
}

void Executive::send_dispatch(StepId step) {
    const StepRecord& entry = record_.steps[step];
    const Time latest_end = deadlines_.watch().latest_that_helps(pddl::end_of(step), entry.start);
    outputs_.emplace_back(Dispatch{entry.id, step, entry.start, record_.attempt(entry.id).duration,
                                   latest_end != Time::max() ? std::optional(latest_end) : std::nullopt});
}

}  // namespace leeway::dispatcher
