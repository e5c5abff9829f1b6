#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/core.h"
#include "leeway/pddl/describe.h"

namespace leeway::dispatcher {

void Core::release_what_is_due() {
    for (;;) {
        for (const Group group : guards_.freed()) {
            look_again_at(group, pacing_ == Pacing::exact ? std::max(now_, guards_.ready_time(group)) : now_);
        }
        guards_.freed().clear();
        for (const Group group : woken_) {
            look_again_at(group, now_);
        }
        woken_.clear();
        // While an invariant may be broken, it is not known what the world is like.
        const std::optional<Group> due = monitor_.earliest_suspicion() ? std::nullopt : agenda_.take_due(now_);
        if (!due) {
            return;
        }
        consider(*due);
    }
}

void Core::look_again_at(Group group, Time time) {
    const StepId first = guards_.first_step(group);
    if (record_.steps[first].phase == StepRecord::Phase::pending) {
        holds_.erase(group);
        agenda_.schedule(group, time, windows_.latest_start(first), first);
    }
}

void Core::consider(Group group) {
    guards_.list_steps(group, steps_);
    if (std::ranges::any_of(steps_, [&](StepId step) -> bool { return is_uncovered_[step]; })) {
        holds_[group] = {Hold::Kind::controller};
        return;
    }
    const std::optional<Time> opening = find_opening(group);
    const std::optional<Time> stamp = opening && settle_durations(group) ? find_stamp(group, *opening) : std::nullopt;
    if (!stamp) {
        return;
    }
    if (std::optional<Trouble> trouble = monitor_.admit(steps_, durations_, *stamp)) {
        hold(group, std::move(*trouble));
        return;
    }
    for (std::size_t at = 0; at < steps_.size(); ++at) {
        release(steps_[at], *stamp, durations_[at]);
    }
}

// Nothing if the window is still shut; the group is then on the agenda again.
std::optional<Time> Core::find_opening(Group group) {
    const Time ready = std::max(now_, guards_.ready_time(group));
    for (const StepId step : steps_) {
        const Windows::Opening opening = windows_.opening(step);
        if (!opening.is_blocked && opening.time <= ready) {
            continue;
        }
        if (opening.cause.valid()) {
            agenda_.await(opening.cause, group);
        }
        if (opening.is_blocked) {
            holds_[group] = {Hold::Kind::window, {.awaited = opening.cause}};
        } else {
            look_again_at(group, opening.time);
        }
        return std::nullopt;
    }
    return is_on_time_ ? std::max(ready, (*plan_.on_time)[steps_.front()].start) : ready;
}

// A duration that is computed from a changing fluent follows the run, not the plan.
bool Core::settle_durations(Group group) {
    durations_.clear();
    for (const StepId step : steps_) {
        const Time planned = plan_.ordered.durations[step];
        std::vector<pddl::Variable> inputs;
        for (const pddl::DurationBound& bound : task_.duration_bounds[pddl::start_of(step)]) {
            task_.for_each_variable(bound.value, [&](pddl::Variable fluent) {
                if (task_.is_changed[fluent]) {
                    inputs.push_back(fluent);
                }
            });
        }
        const std::optional<Time> duration =
            inputs.empty() ? planned : monitor_.state().allowed_duration(step, planned);
        if (!duration) {
            std::ranges::for_each(inputs, [&](pddl::Variable fluent) { agenda_.await(fluent, group); });
            const std::string message = fmt::format("the duration of {} comes out negative or undefined: {} is {:.10g}",
                                                    pddl::describe(task_, step), pddl::describe(task_, inputs.front()),
                                                    monitor_.state()[inputs.front()]);
            hold(group, {.kind = Warning::Kind::resource, .step = step, .time = now_, .message = message});
            return false;
        }
        durations_.push_back(*duration);
    }
    return true;
}

// Nothing if the stamp has to be waited for; the group is then on the agenda again.
std::optional<Time> Core::find_stamp(Group group, Time opening) {
    const Time latest = windows_.latest_start(steps_.front());
    const Time stamp = stamper_.stamp_release(steps_, durations_, opening, latest);
    if (pacing_ == Pacing::exact && stamp > now_) {
        const bool may_queue = stamp > opening && latest == Time::max() && !is_on_time_;
        look_again_at(group, may_queue ? stamper_.reserve(steps_.front(), stamp) : stamp);
        return std::nullopt;
    }
    if (next_clock_event() <= stamp && next_clock_event() > now_) {
        look_again_at(group, next_clock_event());
        return std::nullopt;
    }
    return stamp;
}

void Core::hold(Group group, Trouble trouble) {
    if (trouble.missing) {
        pddl::BasicVariables basics(task_);
        std::ranges::for_each(basics.of(*trouble.missing),
                              [&](pddl::Variable variable) { agenda_.await(variable, group); });
    }
    if (trouble.awaited.valid()) {
        agenda_.await(trouble.awaited, group);
    }
    announce(trouble);
    holds_[group] = {Hold::Kind::trouble, std::move(trouble)};
}

void Core::release(StepId step, Time stamp, Time duration) {
    attempts_.push_back(step);
    const AttemptId id = std::ssize(attempts_);
    record_.steps[step] = {StepRecord::Phase::released, id, stamp, stamp + duration};
    ++under_way_;
    stamper_.record(pddl::start_of(step), stamp);
    stamper_.expect(pddl::end_of(step), stamp + duration);
    agenda_.wake(task_, pddl::start_of(step), woken_);

    // A bound that has passed already is of no use to a controller.
    const Time latest_end = windows_.latest_end(step);
    const bool has_bound = latest_end != Time::max() && latest_end >= stamp;
    outputs_->emplace_back(Dispatch{id, step, stamp, duration, has_bound ? std::optional(latest_end) : std::nullopt});
    windows_.on_expected_end(step);
    warn_if_outlasting(step);
}

// The other action may yet overrun, so this is a risk and no reason to hold the step.
void Core::warn_if_outlasting(StepId step) {
    const StepRecord& entry = record_.steps[step];
    for (const Ordering& ordering : index_.leaving(pddl::end_of(step))) {
        if (!task_.is_end(ordering.after) || task_.is_inner(ordering.after) || !ordering.is_precedence()) {
            continue;
        }
        if (const StepRecord& other = record_.steps[pddl::step_of(ordering.after)];
            other.is_under_way() && other.end < entry.end) {
            const std::string message =
                fmt::format("{} is expected to end at {}, but should do so before {}, expected at {} ({})",
                            pddl::describe(task_, step), entry.end.text(), pddl::describe(task_, ordering.after),
                            other.end.text(), partialize::describe(task_, ordering.reason));
            outputs_->emplace_back(Warning{Warning::Kind::deadline, message, {entry.id, other.id}});
        }
    }
}

}  // namespace leeway::dispatcher
