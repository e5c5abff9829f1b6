#include "leeway/dispatcher/executive/executive.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "leeway/dispatcher/executive/revision/plan_tail.h"
#include "leeway/dispatcher/executive/timing/release_oracle.h"
#include "leeway/model/describe.h"
#include "leeway/model/lookup.h"
#include "leeway/support/assertion.h"
#include "leeway/support/errors.h"

namespace leeway::dispatcher {
namespace {

// Returns whether the slow checks run. They visit every step, so long runs would be quadratic.
bool has_slow_checks([[maybe_unused]] const model::Task& task) {
#ifdef NDEBUG
    return false;
#else
    return task.step_count() <= 100;
#endif
}

}  // namespace

Executive::Executive(const model::Task& task, const DispatchPlan& plan, Pacing pacing)
    : task_(&task),
      plan_(&plan),
      record_{.steps = IdVector<StepId, StepRecord>(task.step_count())},
      warning_registry_(outputs_),
      network_(task, plan),
      deadlines_(task, network_, plan.policy.margin, record_, warning_registry_),
      separator_(task, plan.ordered.separation),
      intermediate_timers_(task, separator_, network_),
      monitor_(task, plan.policy, record_),
      lookahead_(task, monitor_, network_, record_, warning_registry_),
      late_constraints_(monitor_, network_, warning_registry_),
      overruns_(record_),
      ledger_(record_, outputs_),
      unmodelled_(warning_registry_),
      jobs_(record_.jobs),
      timetable_(network_),
      bookings_(network_, timetable_, record_, jobs_),
      decider_(task, plan, pacing,
               {&record_, &deadlines_, &warning_registry_, &unmodelled_, &recorded_, &jobs_, &network_, &separator_,
                &monitor_, &lookahead_, &bookings_}),
      completion_(monitor_),
      first_variable_count_(task.variables.size()) {}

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
    if (std::exchange(owes_predictions_, false)) {
        lookahead_.predict_anew();
    }
    if (!record_.done) {
        pass_time(now_);
    }
    std::visit([this](const auto& message) { take(message); }, input);
    release_queued();
    if (defers_releases_) {
        update_monitors();
        warning_registry_.withdraw_suspended();
        completion_.clear_obstacle();
        review_jobs();
    } else if (!record_.done) {
        pass_time(now_);  // A report can make a point inside its action due.
        check_overruns();
        if (!touched_jobs_.empty()) {
            update_monitors();
            review_jobs();  // A job's goal is judged before the next job's steps can undo it.
        }
        if (!queued_.links().empty() && (has_had_change_ || ledger_.has_failures())) {
            update_monitors();
            review_chains();
        }
        release_what_is_due();
        if (std::holds_alternative<StateUpdate>(input) || next_literal_ != literals_passed) {
            review_hold_warnings();
        }
        if (recorded_.is_following()) {
            impose_recorded();
        }
        next_invariant_crossing_ = monitor_.next_invariant_crossing();
        review_goal_jobs();
        review_jobs();
        conclude_if_over();
    }
    if (const Done* done = recorded_.find<Done>(); done != nullptr && !record_.done) {
        conclude(*done);
    }
    std::ranges::move(outputs_, std::back_inserter(outputs));
    outputs_.clear();
    if (has_slow_checks(*task_)) {
        check_invariants();
    }
}

void Executive::follow(Time now, const Input& input, std::span<const Output> recorded, std::vector<Output>& outputs) {
    recorded_.begin(recorded);
    step(now, input, outputs);
    recorded_.finish();
}

void Executive::conclude_if_over() {
    completion_.clear_obstacle();
    const bool awaits_jobs = policy().takes_jobs && !jobs_.is_closed() && !is_halting();
    if (!completion_.is_idle() || monitor_.earliest_unconfirmed() || awaits_jobs) {
        return;
    }
    if (const auto done = completion_.review(view(), has_begun_ && !awaits_news_, next_literal_, next_clock_event())) {
        conclude(*done);
    }
}

// Ends the run. While a trace is followed, only its recorded end counts.
void Executive::conclude(const Done& done) {
    const Done* decided = recorded_.is_following() ? recorded_.find<Done>() : &done;
    if (decided != nullptr) {
        record_.done = *decided;
        completion_.clear_obstacle();
        outputs_.emplace_back(*decided);
    }
}

void Executive::check_invariants() const {
    assert_that(record_.steps.size() == task_->step_count(), "the record has the task's steps");
    for (const StepId step : task_->steps()) {
        const StepRecord& entry = record_.steps[step];
        assert_that(entry.is_under_way() == (entry.attempts > 0 && record_.is_open(entry.id)),
                    "a step is under way exactly while its last attempt is open");
        assert_that(!entry.is_under_way() || network_.is_fixed(model::start_of(step)),
                    "the start of a running step is fixed in the network");
        assert_that(entry.phase != Phase::pending || network_.is_pending(model::start_of(step)),
                    "the start of a pending step is pending in the network");
    }
    completion_.check_invariants(record_);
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
          is_halting() ? std::nullopt : deadlines_.next_wake(), next_invariant_crossing_, lookahead_.next_wake(),
          jobs_.unplanned().next_due_time()}) {
        wake = std::min(wake, time.value_or(wake));
    }
    return wake == Time::max() ? std::nullopt : std::optional(wake);
}

bool Executive::may_repeat(AttemptId id, Time now) {
    return !record_.done && record_.has_attempt(id) && record_.is_open(id) && !ledger_.is_cancelling(id) &&
           monitor_.could_still_begin(record_.attempt(id).step, std::max(now, now_));
}

RunView Executive::view() const {
    return {*task_,    *plan_,   record_, network_, deadlines_, ledger_,
            recorded_, decider_, jobs_,   now_,     is_paused_, suspension()};
}

// Returns why the whole run releases nothing, if that is so.
std::optional<WaitReason::Kind> Executive::suspension() const {
    if (is_halting() || is_paused_) {
        return is_halting() ? WaitReason::Kind::halt : WaitReason::Kind::pause;
    }
    return has_begun_ ? std::nullopt : std::optional(WaitReason::Kind::not_begun);
}

// Reports of controllers, and the passing of time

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
        record_.steps[step].has_estimate = true;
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
    if (entry.phase == Phase::released && is_envelope(view(), step)) {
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
    completion_.note_step_done();
    record_.attempt(finished.id).counts_as_done = true;
    for (std::string& message : describe_broken_gaps(view(), step)) {
        warning_registry_.tell({Warning::Kind::deadline, std::move(message), {entry.id}});
    }
    note_event(model::end_of(step), stamp);
    note_job_step(step);
    if (tail_) {
        tail_->note_duration(network_, monitor_.state(), step, stamp - entry.start);
    }
    if (!is_as_expected) {
        lookahead_.on_duration(step);
    }
}

void Executive::take(const Failed& failed) {
    end_in_failure(failed.id, Ending::failed, failed.reason.empty() ? "failed" : "failed: " + failed.reason);
}

void Executive::take(const Cancelled& cancelled) {
    const std::string* reason = ledger_.cancel_reason(cancelled.id);
    end_in_failure(cancelled.id, Ending::cancelled,
                   reason == nullptr ? "stopped without being asked to" : "was cancelled: " + *reason);
}

void Executive::end_in_failure(AttemptId id, Ending ending, const std::string& cause) {
    const StepId step = find_under_way(id);
    if (!step.valid()) {
        acknowledge_again(id, ending);
        return;
    }
    monitor_.note_overrun(step, now_, troubles_);
    close(step, ending, std::max(now_, record_.steps[step].start));
    // If a broken condition came first, that has been announced.
    if ((!monitor_.is_spoiled(step) && !ledger_.is_unwanted(step)) || ending == Ending::failed) {
        troubles_.push_back({.kind = Warning::Kind::controller,
                             .step = step,
                             .time = now_,
                             .message = model::describe(*task_, step) + " " + cause,
                             .is_final = true});
    }
    fail(step, ledger_.close_cancel(id));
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

// Marks the step as started. The successors of a start wait for the robot's `started` report, not just for the release.
void Executive::note_start(StepId step) {
    StepRecord& entry = record_.steps[step];
    if (entry.phase == Phase::released) {
        entry.phase = Phase::started;
        reserve_inner_points(step, false);
        network_.observe(model::start_of(step), entry.start);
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
    completion_.note_attempt_end();
    end_chain_of(step, ending);
    decider_.wake(model::end_of(step));
    decider_.wake(model::start_of(step));  // The start's effect that readings missed counts now.
    outputs_.emplace_back(Ack{entry.id, time});
}

// Records an event that has happened without a violation.
void Executive::note_event(EventId event, Time time) {
    separator_.record(event, time);
    separator_.confirm(event, time);
    network_.observe(event, time);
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

// News and commands

void Executive::take(const StateUpdate& news) {
    const model::Variable variable = news.variable;
    if (news.age < Time()) {
        reject("the age of a reading or fact cannot be negative");
        return;
    }
    if (!variable.valid() && !news.other_fact.empty()) {
        // A plan that was adopted after the sender looked the fact up may know it.
        if (const model::Variable fact = model::find_fact(*task_, news.other_fact, false); fact.valid()) {
            take(StateUpdate{.variable = fact, .value = news.value, .age = news.age});
        } else {
            has_had_change_ = unmodelled_.set_unknown(news.other_fact, news.value != 0);
        }
        return;
    }
    if (variable.index() >= task_->variables.size() || task_->is_derived(variable)) {
        reject("the task has no such fact or fluent to set");
        return;
    }
    const bool is_fluent = task_->variables.is_fluent(variable);
    if (!std::isfinite(news.value) || (!is_fluent && news.value != 0 && news.value != 1)) {
        reject(fmt::format("the value of {} must be {}", model::describe(*task_, variable),
                           is_fluent ? "a finite number" : "true or false"));
        return;
    }
    if (record_.done) {
        return;
    }
    const Time measured = news.age > Time() ? now_ - news.age : separator_.stamp_news(variable, now_);
    if (measured <= record_.retired.until) {
        reject(fmt::format("it was measured at {}, and the run has retired all up to {}", measured.text(),
                           record_.retired.until.text()));
        return;
    }
    const double before = monitor_.state()[variable];
    has_had_change_ = monitor_.take_news(news, measured, now_, troubles_);
    if (tail_) {
        tail_->note_news(network_, variable, before, monitor_.state()[variable]);
    }
    decider_.wake(variable);
    // The lookahead knows nothing of turns, and a fact that is borrowed is checked at each release.
    if (has_had_change_ && (is_fluent || !bookings_.is_booked(variable))) {
        lookahead_.on_news(variable);
    }
    if (const model::SymbolId symbol = task_->variables.symbol(variable).id;
        !is_fluent && symbol.valid() && task_->is_built_in[symbol]) {
        unmodelled_.set_fixed(*task_, variable, monitor_.state()[variable]);
    }
}

void Executive::take(const Coverage& coverage) {
    has_begun_ = true;
    for (const StepId step : coverage.steps) {
        decider_.set_covered(step, coverage.is_covered);
    }
}

void Executive::take(const RunCommand& command) {
    if (record_.done) {
        reject("the run is over");
    } else if (command.kind == RunCommand::Kind::abort) {
        ledger_.begin_halt(Outcome::cancelled, at_time(now_, "an operator aborted the run"));
    } else {
        is_paused_ = command.kind == RunCommand::Kind::pause;
        awaits_news_ = is_paused_ && command.awaits_news;
        decider_.leave_schedule();
    }
}

void Executive::take(const StepCommand& step_command) {
    report_troubles();
    if (std::string objection = reason_to_reject(view(), step_command); !objection.empty()) {
        reject(std::move(objection));
        return;
    }
    const StepId step = step_command.step;
    const std::string name = model::describe(*task_, step);
    if (record_.steps[step].is_queued) {
        reject(name + " is queued at its controller; cancel the action that is running before it");
        return;
    }
    decider_.leave_schedule();
    switch (step_command.kind) {
        case StepCommand::Kind::cancel:
            if (record_.steps[step].is_under_way()) {
                ledger_.cancel(step, "an operator asked for it", AfterFailure::hold);
            } else {
                mark_failed(step, name + " was cancelled by an operator before its release");
            }
            break;
        case StepCommand::Kind::retry:
            if (record_.steps[step].is_under_way()) {
                mark_failed(step, name + " is given up by an operator, to be tried again");
            }
            retry(step, now_);
            break;
        case StepCommand::Kind::done:
            settle_as_done(step);
            break;
        case StepCommand::Kind::failed:
            mark_failed(step, name + " was settled as failed by an operator");
            if (record_.steps[step].phase == Phase::dropped) {
                break;
            }
            record_.steps[step].is_settled = true;
            if (plan_->policy[step].stops_all && !is_halting()) {
                ledger_.begin_halt(Outcome::failed, ledger_.failure_of(step));
            }
            policy().takes_jobs ? give_up_job(step) : ledger_.give_up();
            break;
    }
    note_job_step(step);
}

// Closes the running attempt without waiting for its controller's report, which may never come.
void Executive::force_close(StepId step) {
    ledger_.cancel(step, "an operator has settled it", AfterFailure::hold);
    ledger_.close_cancel(record_.steps[step].id);
    monitor_.note_overrun(step, now_, troubles_);
    close(step, Ending::overruled, std::max(now_, record_.steps[step].start));
}

// Marks the step as failed, whatever its phase was.
void Executive::mark_failed(StepId step, const std::string& message) {
    StepRecord& entry = record_.steps[step];
    if (entry.is_under_way()) {
        force_close(step);
        troubles_.push_back(
            {.kind = Warning::Kind::controller, .step = step, .time = now_, .message = message, .is_final = true});
        fail(step, AfterFailure::hold);
        return;
    }
    entry.phase = Phase::failed;
    decider_.lift_hold(step);
    warning_registry_.drop({WarningRegistry::Topic::hold, step.index()});
    ledger_.note_failure(step, now_, message);
    warning_registry_.tell({Warning::Kind::controller, message});
    decider_.wake_if_free(step);
}

void Executive::settle_as_done(StepId step) {
    StepRecord& entry = record_.steps[step];
    if (entry.is_under_way()) {
        force_close(step);
        record_.attempt(entry.id).counts_as_done = true;
        intermediate_timers_.take_all(step);
    } else if (entry.attempts == 0) {
        entry.start = separator_.stamp_release(
            std::array{step}, std::array{Time()},
            std::max(now_, network_.guards().ready_time(network_.guards().group_of(step))), Time::max());
    }
    entry.end =
        separator_.stamp_end(step, std::max(now_, entry.start + (task_->is_durative(step) ? stn::one_tick : Time())));
    entry.phase = Phase::finished;
    entry.is_settled = true;
    if (ledger_.take_unwanted(step)) {
        note_unwanted_end(step);
    }
    completion_.note_step_done();
    impose_effects(step, entry.end);
    decider_.lift_hold(step);
    warning_registry_.withdraw({WarningRegistry::Topic::hold, step.index()});
    decider_.wake_if_free(step);
}

// Applies the step's remaining events by `time`, whatever their conditions.
void Executive::impose_effects(StepId step, Time time) {
    monitor_.impose(step, time, troubles_);
    note_event(model::start_of(step), record_.steps[step].start);
    separator_.confirm(model::start_of(step), time);
    task_->for_each_event_after_start(
        step, [&](EventId event) { note_event(event, network_.is_fixed(event) ? network_.time(event) : time); });
    lookahead_.on_setback(step);
    ledger_.clear_failure(step);
}

void Executive::take(const Stop& stop) {
    if (!record_.done) {
        report_troubles();
        conclude(completion_.outcome_of(view(), stop));
    }
}

void Executive::take(const ChosenWaits& chosen) {
    std::map<StepId, std::vector<Wait>> waits;
    for (const auto& [step, delay, other, after] : chosen.waits) {
        if (step.index() >= task_->step_count() || (other.valid() && other.index() >= task_->step_count())) {
            reject("the plan has no such step");
            return;
        }
        Wait wait{plan_->ordered.origin, delay};
        if (other.valid()) {
            wait.event = after == ChosenWait::After::end ? model::end_of(other) : model::start_of(other);
            wait.until_end = after == ChosenWait::After::start_until_end;
        }
        waits[step].push_back(wait);
    }
    network_.set_chosen_waits(std::move(waits));
    decider_.leave_schedule();
}

// Carrying out the releases that `ReleaseDecider` decides on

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
            if (decider_.let_pass(now_)) {
                continue;
            }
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
    if ((checks_releases_ || has_slow_checks(*task_)) && !recorded_.is_following()) {
        const ReleaseOracle oracle(*plan_, network_);
        for (const StepId step : decision.steps) {
            assert_that(oracle.is_free(step) && oracle.opening(step).value_or(Time::max()) <= decision.stamp,
                        "a search of the plan's constraints allows each release");
        }
    }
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
    entry.has_estimate = false;
    ++entry.attempts;
    completion_.note_release();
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
    note_job_step(step);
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

void Executive::send_dispatch(StepId step, AttemptId queued_behind) {
    const StepRecord& entry = record_.steps[step];
    const Time latest_end = deadlines_.watch().latest_that_helps(model::end_of(step), entry.start);
    outputs_.emplace_back(Dispatch{entry.id, step, entry.start, record_.attempt(entry.id).duration,
                                   latest_end != Time::max() ? std::optional(latest_end) : std::nullopt,
                                   queued_behind});
}

// Warnings and failures

// Updates the predictions and the deadlines. It costs almost nothing if nothing has changed.
void Executive::update_monitors() {
    if (!is_halting()) {
        lookahead_.review(now_, affected_);
        std::ranges::for_each(affected_, [this](StepId step) { decider_.wake_if_free(step); });
        affected_.clear();
        std::ranges::for_each(network_.take_lapsed_waits(), [this](NetworkEdges::WaitId id) { announce_lapse(id); });
        late_constraints_.review(*task_, now_);
        const std::optional<std::string> missed = deadlines_.review(now_);
        for (const DeadlineWatch::Change& change : deadlines_.last_changes()) {
            const std::string* name = network_.job_ending_at(change.deadline->before);
            if (Job* job = name != nullptr ? jobs_.in_hand(*name) : nullptr) {
                job->status.end = change.miss ? std::optional(change.miss->earliest) : std::nullopt;
                touched_jobs_.insert(job->first);
            }
        }
        if (missed && plan_->policy.stops_on_missed_deadline) {
            ledger_.begin_halt(Outcome::failed, at_time(now_, *missed));
        }
    }
    report_troubles();
}

void Executive::announce_lapse(NetworkEdges::WaitId id) {
    if (network_.is_pending(model::start_of(id.first))) {
        warning_registry_.tell(
            {Warning::Kind::resource,
             fmt::format("{} can no longer wait for {}, given the readings, so some durations within the declared "
                         "bounds may now break the plan",
                         model::describe(*task_, id.first),
                         partialize::describe_timepoint(*task_, plan_->ordered, network_.edges()[id].event))});
    }
}

void Executive::report_troubles() {
    for (const Trouble& trouble : troubles_) {
        announce(trouble);
    }
    troubles_.clear();
}

void Executive::announce(const Trouble& trouble) {
    if (is_halting()) {
        return;
    }
    if (trouble.is_final) {
        ledger_.note_failure(trouble.step, trouble.time, trouble.message);
    }
    if (!trouble.step.valid()) {
        ledger_.give_up();
        warning_registry_.tell({trouble.kind, trouble.message});
        return;
    }
    const StepRecord& entry = record_.steps[trouble.step];
    if (entry.phase != Phase::pending) {
        // The deadline has had its own warning. A step that an operator has settled may never have been released.
        warning_registry_.tell({trouble.literal.valid() ? Warning::Kind::condition : trouble.kind, trouble.message,
                                std::vector(entry.id != 0 ? 1 : 0, entry.id)});
    } else if (!trouble.literal.valid() || !deadlines_.has_warned_of(trouble.step, trouble.literal)) {
        warning_registry_.raise({WarningRegistry::Topic::hold, trouble.step.index()},
                                {trouble.kind, (entry.attempts > 0 ? "a retry is held: " : "") + trouble.message});
    }
    if (entry.is_under_way() && monitor_.is_spoiled(trouble.step)) {
        ledger_.cancel(trouble.step, "a condition of its own is broken", AfterFailure::by_policy);
    }
}

void Executive::check_overruns() {
    while (const std::optional<StepId> step = lookahead_.take_overdue(now_)) {
        monitor_.note_overrun(*step, now_, troubles_);
    }
    while (const std::optional<Overruns::Overrun> overrun = overruns_.take_due(now_)) {
        if (ledger_.is_cancelling(overrun->id)) {
            continue;
        }
        const StepId step = record_.attempt(overrun->id).step;
        const std::string message =
            fmt::format("{} has taken more than {}{} (planned: {})", model::describe(*task_, step),
                        overrun->is_past_limit ? "its limit, " : "", overrun->length.text(),
                        record_.attempt(overrun->id).duration.text());
        warning_registry_.tell({Warning::Kind::overrun, message, {overrun->id}});
        if (overrun->is_past_limit) {
            ledger_.cancel(step, "it passed its overrun limit, " + overrun->length.text(), AfterFailure::by_policy);
        }
    }
}

// Applies the failure policy. The step's failure must be in `troubles_` or already announced.
void Executive::fail(StepId step, AfterFailure after_failure) {
    assert_that(!record_.steps[step].is_under_way(), "an attempt is closed before its step fails");
    if (ledger_.take_unwanted(step)) {
        drop_stopped(step);
        report_troubles();
        ledger_.clear_failure(step);
        return;
    }
    StepRecord& entry = record_.steps[step];
    const ActionPolicy& policy = plan_->policy[step];
    entry.phase = Phase::failed;
    intermediate_timers_.take_all(step);
    monitor_.abandon(step, now_, troubles_);
    if (policy.start_effects == StartEffects::undo) {
        monitor_.take_back(step, now_, troubles_);
    }
    task_->for_each_event_after_start(step, [&](EventId event) {
        if (!network_.is_fixed(event)) {
            network_.set(event, Standing::failed, entry.end);
        }
    });
    lookahead_.on_setback(step);
    report_troubles();
    note_job_step(step);
    if (is_halting() || after_failure == AfterFailure::hold) {
        return;
    }
    if (entry.attempts <= policy.retries) {
        retry(step, now_ + policy.backoff_before(entry.attempts));
    } else if (policy.stops_all) {
        ledger_.begin_halt(Outcome::failed, ledger_.failure_of(step));
    }
}

void Executive::retry(StepId step, Time time) {
    StepRecord& entry = record_.steps[step];
    assert_that(!entry.is_under_way(), "a running step is not retried");
    const EventId start = model::start_of(step);
    // An end whose ordering is only watched can rely on this start without waiting for this step's end. A revised plan
    // no longer says what followed the start.
    const bool may_be_built_on = !network_.edges().leaving(start).empty() ||
                                 ((!plan_->watched.empty() || record_.revised_plan) && !task_->effects[start].empty());
    if (!entry.first_start && network_.guards().is_observed(start) && may_be_built_on) {
        entry.first_start = entry.start;
    }
    entry.phase = Phase::pending;
    ledger_.clear_failure(step);
    network_.set(start, Standing::pending, time);
    task_->for_each_event_after_start(step, [&](EventId event) { network_.set(event, Standing::pending, Time()); });
    lookahead_.on_setback(step);
    decider_.wake_if_free(step);
}

// Following a trace. The executive works as usual, and so reaches the same state if it wrote the trace itself. The
// trace overrides it only where a release, an attempt's outcome or the end of the run would differ.

// Keeps a recorded failure, since the step may be retried. Call it before the end's effects are applied.
void Executive::adopt_recorded_failure(StepId step, Time time) {
    if (const Ack* ack = recorded_.find<Ack>(); ack != nullptr && ack->is_spoiled && !monitor_.is_spoiled(step)) {
        troubles_.push_back({.step = step,
                             .time = time,
                             .message = model::describe(*task_, step) + " broke a condition, by the trace",
                             .is_final = true});
        monitor_.abandon(step, time, troubles_);
    }
}

// Keeps a recorded success, or the step could be performed twice. Call it after the end's effects are applied.
void Executive::adopt_recorded_success(StepId step, Time time) {
    if (const Ack* ack = recorded_.find<Ack>(); ack != nullptr && !ack->is_spoiled && monitor_.is_spoiled(step)) {
        std::erase_if(troubles_, [&](const Trouble& trouble) { return trouble.step == step; });
        impose_effects(step, time);
    }
}

void Executive::impose_recorded() {
    while (const Dispatch* order = recorded_.next_release()) {
        impose_release(*order);
        release_what_is_due();
    }
    for (const Output& decision : recorded_.all()) {
        const auto* order = std::get_if<Cancel>(&decision);
        if (order != nullptr && record_.is_open(order->id) && !ledger_.is_cancelling(order->id)) {
            ledger_.cancel(record_.attempt(order->id).step, order->reason, AfterFailure::hold);
        } else if (const auto* stop = std::get_if<Halt>(&decision)) {
            ledger_.begin_halt(stop->outcome, stop->reason);
        }
    }
}

void Executive::impose_release(Dispatch order) {
    const StepId step = order.step;
    if (record_.steps[step].phase == Phase::failed) {
        retry(step, order.time);
    }
    if (record_.steps[step].phase != Phase::pending || record_.steps[step].is_queued) {
        throw InputError("the trace releases " + model::describe(*task_, step) + " twice");
    }
    decider_.leave_schedule();
    decider_.lift_hold(step);
    monitor_.force_start(step, {order.time, order.duration}, troubles_);
    release(step, order.time, order.duration);
    update_monitors();
    send_dispatch(step);
    ledger_.cancel_if_halting(step);
}

}  // namespace leeway::dispatcher
