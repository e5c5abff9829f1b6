// Carries out the releases that `ReleaseDecider` decides on.

#include <algorithm>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/support/assertion.h"

namespace leeway::dispatcher {

// Returns why the whole run releases nothing, if that is so.
std::optional<WaitReason::Kind> Executive::suspension() const {
    if (is_halting() || is_paused_) {
        return is_halting() ? WaitReason::Kind::halt : WaitReason::Kind::pause;
    }
    return has_begun_ ? std::nullopt : std::optional(WaitReason::Kind::not_begun);
}

void Executive::release_what_is_due() {
    for (;;) {
        update_monitors();
        decider_.queue_woken(now_);
        // While an invariant may be broken, the state of the world is not known.
        if (suspension() || monitor_.earliest_unconfirmed()) {
            return;
        }
        const std::optional<ReleaseDecider::Decision> decision = decider_.decide_next(now_, next_clock_event());
        if (!decision) {
            return;
        }
        if (decision->trouble != nullptr) {
            announce(*decision->trouble);
        } else if (!decision->steps.empty()) {
            release_group(*decision);
        }
    }
}

void Executive::release_group(const ReleaseDecider::Decision& decision) {
    for (std::size_t at = 0; at < decision.steps.size(); ++at) {
        release(decision.steps[at], decision.stamp, decision.durations[at]);
    }
    const std::size_t first_warning = outputs_.size();
    update_monitors();  // Updates the latest ends. Its warnings are moved after the dispatches.
    const std::size_t first_dispatch = outputs_.size();
    std::ranges::for_each(decision.steps, [this](StepId step) { send_dispatch(step); });
    std::rotate(outputs_.begin() + static_cast<std::ptrdiff_t>(first_warning),
                outputs_.begin() + static_cast<std::ptrdiff_t>(first_dispatch), outputs_.end());
}

// Checks the warnings of held steps again. Such a warning normally ends with the release, but a pause, a controller or
// a guard can delay the release while the world changes.
void Executive::review_hold_warnings() {
    if (is_halting() || monitor_.earliest_unconfirmed()) {
        return;
    }
    std::vector<StepId> warned;
    for (auto entry = warning_registry_.standing().lower_bound({WarningRegistry::Topic::hold});
         entry != warning_registry_.standing().end() && entry->first.topic == WarningRegistry::Topic::hold; ++entry) {
        warned.emplace_back(entry->first.first);
    }
    std::ranges::copy(ledger_.doomed_steps(), std::back_inserter(warned));
    for (const StepId step : warned) {
        if (const ReleaseDecider::Recheck result = decider_.recheck(step, now_); result.trouble) {
            announce(*result.trouble);
        } else if (result.is_cleared) {
            warning_registry_.withdraw({WarningRegistry::Topic::hold, step.index()});
            ledger_.clear_failure(step);
        }
    }
}

void Executive::release(StepId step, Time stamp, Time duration) {
    const ActionPolicy& policy = plan_->policy[step];
    StepRecord& entry = record_.steps[step];
    assert_that(entry.phase == Phase::pending, "only a pending step is released");
    record_.attempts.push_back({step, duration, stamp});
    recorded_.note_release(step);
    entry.phase = Phase::released;
    entry.id = std::ssize(record_.attempts);
    entry.start = stamp;
    entry.end = stamp + policy.expected(duration);
    ++entry.attempts;
    ++under_way_;
    separator_.record(model::start_of(step), stamp);
    separator_.expect(model::end_of(step), entry.end);
    reserve_inner_points(step, true);
    decider_.wake(model::start_of(step));
    lookahead_.on_applied(model::start_of(step));
    if (entry.attempts > 1) {
        lookahead_.on_setback(step);  // The start's effects have been applied again.
    }
    overruns_.start(entry.id, stamp, policy, duration);
    network_.release(step, {stamp, duration});
    ledger_.clear_failure(step);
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
