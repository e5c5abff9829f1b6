#include "leeway/dispatcher/executive/executive.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "leeway/model/describe.h"
#include "leeway/support/assertion.h"

namespace leeway::dispatcher {

Executive::Executive(const model::Task& task, const DispatchPlan& plan, Pacing pacing)
    : task_(&task),
      plan_(&plan),
      index_(plan.ordered),
      record_{.steps = IdVector<StepId, StepRecord>(task.step_count())},
      warning_registry_(outputs_),
      guards_(task, plan, index_),
      network_(task, plan, index_),
      deadlines_(task, network_, plan.policy.margin, record_, warning_registry_),
      separator_(task, plan.ordered.separation),
      intermediate_timers_(task, separator_, network_),
      monitor_(task, plan.policy, record_),
      lookahead_(task, guards_, monitor_, network_, record_, warning_registry_),
      late_constraints_(monitor_, network_, warning_registry_),
      overruns_(record_),
      ledger_(record_, outputs_),
      unmodelled_(warning_registry_),
      decider_(task, plan, pacing,
               {record_, network_, deadlines_, warning_registry_, unmodelled_, recorded_, guards_, separator_, monitor_,
                lookahead_}) {}

void Executive::prepare_for_news() {
    monitor_.prepare_for_news();
    lookahead_.prepare();
}

void Executive::step(Time now, const Input& input, std::vector<Output>& outputs) {
    now_ = std::max(now_, now);
    has_had_change_ = defers_releases_ = false;
    const std::size_t literals_passed = next_literal_;
    if (!recorded_.is_following()) {
        decider_.wake_postponed();
    }
    if (!record_.done) {
        pass_time(now_);
    }
    std::visit([this](const auto& message) { take(message); }, input);
    if (defers_releases_) {
        update_monitors();
        warning_registry_.withdraw_suspended();
        obstacle_.reset();
    } else if (!record_.done) {
        pass_time(now_);  // A report can make a point inside its action due.
        check_overruns();
        release_what_is_due();
        if (std::holds_alternative<StateUpdate>(input) || next_literal_ != literals_passed) {
            review_hold_warnings();
        }
        if (recorded_.is_following()) {
            impose_recorded();
        }
        next_turn_ = monitor_.next_invariant_crossing();
        conclude_if_over();
    }
    if (const Done* done = recorded_.find<Done>(); done != nullptr && !record_.done) {
        conclude(done->outcome, done->reason);
    }
    std::ranges::move(outputs_, std::back_inserter(outputs));
    outputs_.clear();
#ifndef NDEBUG
    constexpr std::size_t max_checked_steps = 100;  // The check visits every step, so long runs would be quadratic.
    if (task_->step_count() <= max_checked_steps) {
        check_invariants();
    }
#endif
}

void Executive::check_invariants() const {
    assert_that(record_.steps.size() == task_->step_count(), "the record has the task's steps");
    assert_that(under_way_ == record_.count(Phase::released) + record_.count(Phase::started) &&
                    finished_ == record_.count(Phase::finished) && dropped_ == record_.count(Phase::dropped),
                "the counts of steps match the record");
    for (const StepId step : task_->steps()) {
        const StepRecord& entry = record_.steps[step];
        assert_that(entry.is_under_way() == (entry.attempts > 0 && record_.is_open(entry.id)),
                    "a step is under way exactly while its last attempt is open");
        assert_that(!entry.is_under_way() || network_.is_fixed(model::start_of(step)),
                    "the start of a running step is fixed in the network");
        assert_that(entry.phase != Phase::pending || network_.is_pending(model::start_of(step)),
                    "the start of a pending step is pending in the network");
    }
    ledger_.check_invariants();
    decider_.check_invariants();
}

std::optional<Time> Executive::next_wake() const {
    if (record_.done || !has_begun_) {
        return std::nullopt;
    }
    if (defers_releases_) {
        return now_;
    }
    const std::optional<Time> unconfirmed = monitor_.earliest_unconfirmed();
    const std::optional<Time> release = suspension() ? std::nullopt : decider_.next_check();
    Time wake = next_clock_event();
    for (const std::optional<Time> time :
         {unconfirmed ? *unconfirmed + stn::one_tick : release, overruns_.next_time(),
          is_halting() ? std::nullopt : deadlines_.next_wake(), next_turn_, lookahead_.next_wake()}) {
        wake = std::min(wake, time.value_or(wake));
    }
    return wake == Time::max() ? std::nullopt : std::optional(wake);
}

bool Executive::may_repeat(AttemptId id, Time now) {
    return !record_.done && record_.has_attempt(id) && record_.is_open(id) && !ledger_.is_cancelling(id) &&
           monitor_.could_still_begin(record_.attempt(id).step, std::max(now, now_));
}

// Returns the attempt's step; invalid unless the attempt is under way and the run is not over.
StepId Executive::find_under_way(AttemptId id) {
    if (!record_.has_attempt(id)) {
        reject(fmt::format("no action was dispatched with id {}", id));
        return {};
    }
    return record_.is_open(id) && !record_.done ? record_.attempt(id).step : StepId();
}

void Executive::take(const Started& started) {
    const StepId step = find_under_way(started.id);
    if (step.valid() && record_.steps[step].phase == Phase::released) {
        const StepRecord& entry = record_.steps[step];
        expect_end(step, entry.end + std::max(now_ - entry.start, Time()));
        note_start(step);
    }
}

void Executive::take(const Progress& progress) {
    if (progress.remaining < Time()) {
        reject("the remaining time cannot be negative");
    } else if (const StepId step = find_under_way(progress.id); step.valid()) {
        expect_end(step, now_ + progress.remaining);
        note_start(step);
        lookahead_.on_duration(step);
    }
}

void Executive::take(const Finished& finished) {
    const StepId step = find_under_way(finished.id);
    if (!step.valid()) {
        acknowledge_again(finished.id, Ending::finished);
        return;
    }
    const StepRecord& entry = record_.steps[step];
    if (entry.phase == Phase::released && is_envelope(step)) {
        warning_registry_.tell(
            {Warning::Kind::controller,
             model::describe(*task_, step) +
                 " finished without reporting 'started', so what had to happen during it was never released",
             {entry.id}});
    }
    note_start(step);
    const Time reported = std::max(now_, entry.start + (plan_->planned[step] > Time() ? stn::one_tick : Time()));
    // A timestamp can be ahead of the clock, and so come after further timed literals.
    Time stamp;
    for (std::size_t literals_before = task_->event_count(); literals_before != next_literal_;) {
        literals_before = next_literal_;
        stamp = separator_.stamp_end(step, reported);
        pass_time(std::max(stamp, separator_.clashing_literal(step, stamp).value_or(stamp)));
    }
    if (const Ack* recorded = recorded_.find<Ack>(); recorded != nullptr && recorded->end != stamp) {
        stamp = std::max(recorded->end, entry.start);
        pass_time(stamp);
    }
    for (const EventId event : intermediate_timers_.take_all(step)) {  // The step ended before these points were due.
        pass_inner(event, stamp);
    }
    const bool is_as_expected = stamp == entry.start + network_.length(step) && stamp == entry.end;
    close(step, Ending::finished, stamp);
    monitor_.confirm_violations(now_, troubles_);
    adopt_recorded_failure(step, stamp);
    monitor_.apply_end(step, troubles_);
    adopt_recorded_success(step, stamp);
    const AfterFailure after_failure = ledger_.close_cancel(finished.id);
    if (monitor_.is_spoiled(step)) {
        std::get<Ack>(outputs_.back()).is_spoiled = true;
        fail(step, after_failure);
        return;
    }
    if (ledger_.take_unwanted(step)) {
        note_unwanted_end(step);
    }
    ++finished_;
    record_.attempt(finished.id).counts_as_done = true;
    check_minimum_gaps(step);
    note_event(model::end_of(step), stamp);
    if (!is_as_expected) {
        lookahead_.on_duration(step);
    }
}

void Executive::take(const Coverage& coverage) {
    has_begun_ = true;
    for (const StepId step : coverage.steps) {
        decider_.set_covered(step, coverage.is_covered);
    }
}

void Executive::acknowledge_again(AttemptId id, Ending reported) {
    if (!record_.has_attempt(id)) {
        return;
    }
    if (record_.is_open(id)) {
        reject(fmt::format("the run is over; the end of action {} is not recorded", id));
        return;
    }
    if (const Ending recorded = record_.attempt(id).ending; contradicts(reported, recorded)) {
        reject(fmt::format("action {} is already recorded as {}, and stays so", id, name_of(recorded)));
    }
    outputs_.emplace_back(Ack{id, record_.attempt(id).end});
}

// Returns whether pending steps are ordered both after the step's start and before its end.
bool Executive::is_envelope(StepId step) const {
    bool has_pending_inside = false;
    for (const Ordering& ordering : index_.entering(model::end_of(step))) {
        has_pending_inside = has_pending_inside ||
                             (task_->is_of_step(ordering.before) &&
                              record_.steps[task_->owner(model::step_of(ordering.before))].phase == Phase::pending);
    }
    return has_pending_inside && !index_.leaving(model::start_of(step)).empty();
}

// Marks the step as started. The successors of a start wait for the robot's `started` report, not just for the release.
void Executive::note_start(StepId step) {
    StepRecord& entry = record_.steps[step];
    if (entry.phase == Phase::released) {
        entry.phase = Phase::started;
        reserve_inner_points(step, false);
        guards_.observe(model::start_of(step), entry.start);
        separator_.confirm(model::start_of(step), entry.start);
        const Time begun = std::max(now_, entry.start);
        intermediate_timers_.start(step, {begun, std::max(entry.end - begun, Time())});
        overruns_.start(entry.id, begun, plan_->policy[step], record_.attempt(entry.id).duration);
    }
}

void Executive::expect_end(StepId step, Time time) {
    if (time != record_.steps[step].end) {
        separator_.cancel_expected(model::end_of(step), std::exchange(record_.steps[step].end, time));
        separator_.expect(model::end_of(step), time);
        intermediate_timers_.expect_end(step, time);
        decider_.wake(model::end_of(step));
        network_.set(model::end_of(step), Standing::expected, time);
        lookahead_.watch_duration(step);
    }
}

// Closes the step's running attempt, and acknowledges its end.
void Executive::close(StepId step, Ending ending, Time time) {
    StepRecord& entry = record_.steps[step];
    assert_that(entry.is_under_way(), "an attempt is closed only once");
    separator_.cancel_expected(model::end_of(step), entry.end);
    reserve_inner_points(step, false);
    record_.attempt(entry.id).ending = ending;
    record_.attempt(entry.id).end = time;
    entry.phase = ending == Ending::finished ? Phase::finished : Phase::failed;
    entry.end = time;
    decider_.note_end(step, ending, time);
    --under_way_;
    decider_.wake(model::end_of(step));
    decider_.wake(model::start_of(step));  // The start's effect that readings missed counts now.
    outputs_.emplace_back(Ack{entry.id, time});
}

// Records an event that has happened without a violation.
void Executive::note_event(EventId event, Time time) {
    separator_.record(event, time);
    separator_.confirm(event, time);
    guards_.observe(event, time);
    network_.set(event, Standing::fixed, time);
    if (task_->is_of_step(event)) {
        network_.leave_windows_before(event, time);
    }
    decider_.wake(event);
    lookahead_.on_applied(event);
}

// Returns the time of the next timed literal or point inside a running action; Time::max() if none is to come.
Time Executive::next_clock_event() const {
    const Time literal =
        next_literal_ < task_->literal_times.size() ? task_->literal_times[next_literal_] : Time::max();
    return intermediate_timers_.next() ? std::min(literal, intermediate_timers_.next()->time) : literal;
}

void Executive::pass_time(Time until) {
    for (Time time = next_clock_event(); time <= until && time != Time::max(); time = next_clock_event()) {
        monitor_.confirm_violations(time, troubles_);
        if (const std::optional<IntermediateEventTimers::Due> inner = intermediate_timers_.next();
            inner && inner->time == time) {
            intermediate_timers_.remove(inner->event);
            pass_inner(inner->event, time);
        } else {
            const EventId literal = task_->timed_event(next_literal_++);
            monitor_.apply_literal(literal, troubles_);
            note_event(literal, time);
        }
    }
    monitor_.confirm_violations(now_, troubles_);
    monitor_.advance_to(now_, troubles_);
}

void Executive::pass_inner(EventId event, Time time) {
    monitor_.apply_observed(event, time, troubles_);
    if (!monitor_.is_spoiled(model::step_of(event))) {
        note_event(event, time);
    }
}

}  // namespace leeway::dispatcher
