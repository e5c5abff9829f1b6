#include "leeway/dispatcher/executive/release_decider.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "leeway/model/describe.h"
#include "leeway/support/assertion.h"

namespace leeway::dispatcher {

ReleaseDecider::ReleaseDecider(const model::Task& task, const DispatchPlan& plan, Pacing pacing, const Sources& sources)
    : task_(&task),
      plan_(&plan),
      pacing_(pacing),
      run_(sources),
      wakeups_(sources.network->guards().group_count()),
      is_uncovered_(task.step_count()),
      is_on_time_(plan.on_time && pacing == Pacing::exact) {}

void ReleaseDecider::change_plan(const model::Task& task, const DispatchPlan& plan) {
    task_ = &task;
    plan_ = &plan;
    wakeups_ = WakeupQueue(guards().group_count());
    holds_.clear();
    woken_.clear();
    postponed_.clear();
    grow();
}

void ReleaseDecider::grow() {
    wakeups_.resize(guards().group_count());
    is_uncovered_.resize(task_->step_count());
    leave_schedule();
}

void ReleaseDecider::wake_if_free(StepId step) {
    if (const Group group = guards().group_of(step); guards().is_free(group)) {
        woken_.push_back(group);
    }
}

void ReleaseDecider::wake_held(WaitReason::Kind kind) {
    for (const auto& [group, held] : holds_) {
        if (held.kind == kind) {
            woken_.push_back(group);
        }
    }
}

bool ReleaseDecider::let_pass(Time now) {
    return run_.bookings->next_wake() &&
           run_.bookings->let_pass(now, [this](StepId step) { return wakeups_.time_of(guards().group_of(step)); });
}

std::optional<Time> ReleaseDecider::next_check() const {
    const std::optional<Time> check = wakeups_.next_time();
    const std::optional<Time> pass = run_.bookings->next_wake();
    return check && pass ? std::min(check, pass) : (check ? check : pass);
}

void ReleaseDecider::wake_postponed() {
    if (!postponed_.empty()) {
        woken_.insert(woken_.end(), postponed_.begin(), postponed_.end());
        postponed_.clear();
    }
}

void ReleaseDecider::set_covered(StepId step, bool is_covered) {
    is_uncovered_[step] = !is_covered;
    if (is_covered && has_hold(step)) {
        woken_.push_back(guards().group_of(step));
    }
}

void ReleaseDecider::note_end(StepId step, Ending ending, Time time) {
    is_on_time_ = is_on_time_ && ending == Ending::finished && time == (*plan_->on_time)[step].end();
}

void ReleaseDecider::queue_woken(Time now) {
    for (const Group group : run_.network->freed()) {
        queue_check(group, pacing_ == Pacing::exact ? std::max(now, guards().ready_time(group)) : now);
    }
    run_.network->freed().clear();
    std::ranges::for_each(run_.network->outdated(), [this](StepId step) { wake_if_free(step); });
    run_.network->outdated().clear();
    for (const Group group : woken_) {
        queue_check(group, now);
    }
    woken_.clear();
}

void ReleaseDecider::list_pending_steps(Group group) {
    guards().list_steps(group, steps_);
    std::erase_if(steps_, [&](StepId step) { return run_.record->steps[step].phase != Phase::pending; });
}

// Queues the group for a check at `time`. Overwrites `steps_`.
void ReleaseDecider::queue_check(Group group, Time time) {
    list_pending_steps(group);
    if (!steps_.empty()) {
        holds_.erase(group);
        wakeups_.schedule(group, time, run_.deadlines->watch().latest(model::start_of(steps_.front())), steps_.front());
    }
}

std::optional<ReleaseDecider::Decision> ReleaseDecider::decide_next(Time now, Time next_clock_event) {
    const std::optional<Group> due = wakeups_.take_due(now);
    return due ? std::optional(decide(*due, now, next_clock_event)) : std::nullopt;
}

ReleaseDecider::Decision ReleaseDecider::decide(Group group, Time now, Time next_clock_event) {
    list_pending_steps(group);
    if (steps_.empty() || run_.record->steps[steps_.front()].is_queued || is_held_by_lookahead(group, now)) {
        return {};
    }
    if (const model::ObjectId agent = run_.jobs->withholder_of(*task_, steps_.front()); agent.valid()) {
        holds_[group] = {WaitReason::Kind::withdrawn, {.message = task_->objects[agent].name + " is withdrawn"}};
        return {};
    }
    if (!std::ranges::all_of(steps_, [this](StepId step) { return is_covered(step); })) {
        holds_[group] = {WaitReason::Kind::controller};
        return {};
    }
    const std::optional<Time> opening = find_opening(group, now);
    if (!opening) {
        return {};
    }
    if (std::optional<Trouble> invalid = compute_durations(group, now)) {
        const Trouble& trouble = hold(group, std::move(*invalid));
        const WarningRegistry::Key predicted{WarningRegistry::Topic::duration, trouble.step.index()};
        return {.trouble = run_.warning_registry->standing().contains(predicted) ? nullptr : &trouble};
    }
    std::optional<Time> stamp = find_stamp(group, *opening, now, next_clock_event);
    if (!stamp) {
        return {};
    }
    const bool is_allowed = run_.recorded->allows_release(steps_, durations_, *stamp);
    if (std::optional<Trouble> trouble = is_allowed ? run_.monitor->admit(steps_, durations_, *stamp)
                                                    : run_.monitor->check_release(steps_, durations_, *stamp)) {
        return {.trouble = &hold(group, std::move(*trouble))};
    }
    if (!is_allowed) {
        postponed_.insert(group);
        return {};
    }
    return {steps_, durations_, *stamp};
}

// Holds the group if a fixed fact has changed or the lookahead objects. The warning is raised elsewhere.
bool ReleaseDecider::is_held_by_lookahead(Group group, Time now) {
    if (!run_.unmodelled->contradicted().empty()) {
        const auto& [fact, message] = *run_.unmodelled->contradicted().begin();
        wakeups_.await(fact, group);
        hold(group, {.message = message});
        return true;
    }
    return std::ranges::any_of(steps_, [&](StepId step) {
        std::optional<Trouble> objection = run_.lookahead->check_due_step(step, now);
        if (objection) {
            hold(group, std::move(*objection));
        }
        return objection.has_value();
    });
}

// Returns the group's earliest start, or nothing if its window is not open yet. The group is then queued or held.
std::optional<Time> ReleaseDecider::find_opening(Group group, Time now) {
    const Time ready = std::max(now, guards().ready_time(group));
    for (const StepId step : steps_) {
        const Opening opening = run_.network->opening(step, ready);
        if (!opening.blocker.valid() && opening.time <= ready) {
            continue;
        }
        if (opening.blocker.valid()) {
            holds_[group] = {WaitReason::Kind::blocked_window, {.awaited = opening.blocker}};
            run_.bookings->note_blocked(step, now);
        } else {
            queue_check(group, opening.time);
        }
        return std::nullopt;
    }
    return is_on_time_ ? std::max(ready, (*plan_->on_time)[steps_.front()].start) : ready;
}

// Fills `durations_`, using the run's values of fluents and not the plan's. Returns why a duration is invalid, if one
// is.
std::optional<Trouble> ReleaseDecider::compute_durations(Group group, Time now) {
    durations_.clear();
    for (const StepId step : steps_) {
        std::vector<model::Variable> inputs;
        for (const model::DurationBound& bound : task_->duration_bounds[model::start_of(step)]) {
            task_->for_each_variable(bound.value, [&](model::Variable fluent) {
                if (task_->is_changed[fluent] || run_.lookahead->has_had_news(fluent)) {
                    inputs.push_back(fluent);
                }
            });
        }
        const std::optional<Time> duration =
            inputs.empty() ? plan_->planned[step] : run_.monitor->duration_at_release(step, plan_->planned[step]);
        if (!duration) {
            std::ranges::for_each(inputs, [&](model::Variable fluent) { wakeups_.await(fluent, group); });
            std::string message =
                fmt::format("the duration of {} comes out negative, undefined or too large: {} is {:.10g}",
                            model::describe(*task_, step), model::describe(*task_, inputs.front()),
                            run_.monitor->state()[inputs.front()]);
            return Trouble{.kind = Warning::Kind::resource, .step = step, .time = now, .message = std::move(message)};
        }
        durations_.push_back(*duration);
    }
    return std::nullopt;
}

// Returns the release's timestamp, or nothing if that time must be waited for. The group is then queued again.
std::optional<Time> ReleaseDecider::find_stamp(Group group, Time opening, Time now, Time next_clock_event) {
    const Time latest = run_.deadlines->watch().latest(model::start_of(steps_.front()));
    const Time stamp = run_.separator->stamp_release(steps_, durations_, opening, latest);
    if (pacing_ == Pacing::exact && stamp > now) {
        const bool is_in_time_even_if_last =
            latest == Time::max() ||
            (latest - stamp).units() > plan_->ordered.separation.units() * static_cast<double>(task_->events().size());
        const bool may_queue = stamp > opening && is_in_time_even_if_last && !is_on_time_;
        queue_check(group, may_queue ? run_.separator->reserve(steps_.front(), stamp) : stamp);
        return std::nullopt;
    }
    if (next_clock_event <= stamp && next_clock_event > now) {
        queue_check(group, next_clock_event);
        return std::nullopt;
    }
    return stamp;
}

const Trouble& ReleaseDecider::hold(Group group, Trouble trouble) {
    if (trouble.missing) {
        for (const model::Variable variable : run_.monitor->variables_of(*trouble.missing)) {
            wakeups_.await(variable, group);
        }
    }
    if (trouble.awaited.valid()) {
        wakeups_.await(trouble.awaited, group);
    }
    return (holds_[group] = {WaitReason::Kind::condition, std::move(trouble)}).trouble;
}

ReleaseDecider::Recheck ReleaseDecider::recheck(StepId step, Time now) {
    const Group group = guards().group_of(step);
    if (const auto held = holds_.find(group);
        held != holds_.end() && held->second.kind == WaitReason::Kind::condition) {
        return {};
    }
    if (!guards().is_free(group)) {
        return {.is_cleared = run_.monitor->lost_needs(step, now).empty()};
    }
    list_pending_steps(group);
    durations_.clear();
    for (const StepId each : steps_) {
        durations_.push_back(run_.monitor->duration_at_release(each, plan_->planned[each]).value_or(Time::min()));
    }
    if (std::ranges::count(durations_, Time::min()) > 0) {
        return {};
    }
    std::optional<Trouble> trouble = run_.monitor->check_release(steps_, durations_, now);
    return {!trouble.has_value(), std::move(trouble)};
}

std::optional<Time> ReleaseDecider::next_due_time(StepId step, Time now) const {
    const Group group = guards().group_of(step);
    const auto held = holds_.find(group);
    return held != holds_.end() && held->second.trouble.missing
               ? run_.monitor->timed_facts().next_provision(*held->second.trouble.missing, now)
               : wakeups_.time_of(group);
}

bool ReleaseDecider::has_release_ahead(Time now, std::size_t next_literal) const {
    const auto will_be_provided = [&](const auto& entry) {
        const std::optional<model::Condition>& missing = entry.second.trouble.missing;
        return missing && run_.monitor->timed_facts().may_provide(*missing, now);
    };
    return next_check() ||
           (next_literal != task_->literal_times.size() &&
            (std::ranges::any_of(holds_, will_be_provided) || guards().would_be_freed_by_literals(next_literal)));
}

const Trouble* ReleaseDecider::find_hold(WaitReason::Kind kind) const {
    const auto held = std::ranges::find(holds_, kind, [](const auto& entry) { return entry.second.kind; });
    return held == holds_.end() ? nullptr : &held->second.trouble;
}

std::set<StepId> ReleaseDecider::held_for_news(Time now) const {
    std::set<StepId> steps;
    for (const auto& [group, held] : holds_) {
        const std::optional<model::Condition>& missing = held.trouble.missing;
        if (missing && !run_.monitor->timed_facts().may_provide(*missing, now) && !held.trouble.awaited.valid()) {
            steps.insert(guards().first_step(group));
        }
    }
    return steps;
}

WaitReason ReleaseDecider::wait_reason(StepId step, Time now, std::optional<WaitReason::Kind> suspension) const {
    using Kind = WaitReason::Kind;
    const Group group = guards().group_of(step);
    if (const PredictedViolation* predicted = run_.lookahead->obstacle_to(step)) {
        return {.kind = Kind::prediction, .condition = predicted->condition, .finding = predicted->message};
    }
    if (!guards().is_free(group)) {
        return wait_for(guard_to_report(step));
    }
    const Ordering* unmet = nullptr;
    run_.network->for_each_added_before(model::start_of(step), [&](const Ordering& added) {
        unmet = run_.network->is_fixed(added.before) ? unmet : &added;
    });
    if (unmet != nullptr) {
        return wait_for(*unmet);
    }
    if (const auto held = holds_.find(group); held != holds_.end()) {
        const auto& [kind, trouble] = held->second;
        return {.kind = kind, .awaited = trouble.awaited, .condition = trouble.missing, .finding = trouble.message};
    }
    if (suspension) {
        return {*suspension};
    }
    const Time due = wakeups_.time_of(group).value_or(now);
    return {.kind = due == run_.network->time(model::start_of(step)) ? Kind::backoff : Kind::window,
            .due = due,
            .is_chosen = !run_.network->edges().chosen_waits(step).empty()};
}

// Returns an unmet guard of the step. A guard whose step has failed is preferred, since an operator must act on it.
Ordering ReleaseDecider::guard_to_report(StepId step) const {
    for (const Ordering& ordering : run_.network->edges().entering(model::start_of(step))) {
        if (ordering.is_precedence() && task_->is_of_step(ordering.before) && !guards().is_observed(ordering.before) &&
            run_.record->steps[task_->owner(model::step_of(ordering.before))].phase == Phase::failed) {
            return ordering;
        }
    }
    return guards().first_unmet(guards().group_of(step));
}

WaitReason ReleaseDecider::wait_for(const Ordering& guard) const {
    using Kind = WaitReason::Kind;
    if (task_->is_of_step(guard.before)) {
        const StepId other = task_->owner(model::step_of(guard.before));
        const Phase phase = run_.record->steps[other].phase;
        if (phase == Phase::failed || run_.monitor->is_spoiled(other)) {
            return {phase == Phase::pending ? Kind::retried_guard : Kind::failed_guard, guard};
        }
    }
    return {Kind::guard, guard};
}

void ReleaseDecider::check_invariants() const {
    const auto is_pending = [this](StepId step) { return run_.record->steps[step].phase == Phase::pending; };
    std::vector<StepId> steps;
    for (const auto& entry : holds_) {
        const Group group = entry.first;
        guards().list_steps(group, steps);
        assert_that(std::ranges::any_of(steps, is_pending), "a held group has a pending step");
        assert_that(guards().is_free(group) && !wakeups_.time_of(group), "a held group is free, and not queued");
    }
}

}  // namespace leeway::dispatcher
