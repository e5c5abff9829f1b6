#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/dispatcher/executive/timing/unmet_timing_constraints.h"
#include "leeway/model/describe.h"
#include "leeway/support/assertion.h"

namespace leeway::dispatcher {

void Executive::take(const Failed& failed) {
    end_in_failure(failed.id, Ending::failed, failed.reason.empty() ? "failed" : "failed: " + failed.reason);
}

void Executive::take(const Cancelled& cancelled) {
    const std::string* reason = ledger_.cancel_reason(cancelled.id);
    end_in_failure(cancelled.id, Ending::cancelled,
                   reason == nullptr ? "stopped without being asked to" : "was cancelled: " + *reason);
}

void Executive::take(const Stop& stop) {
    if (record_.done) {
        return;
    }
    report_troubles();
    if (const std::optional<Halt>& halt = ledger_.halt()) {
        conclude(halt->outcome, halt->reason);
    } else if (stop.cause == Stop::Cause::cancelled) {
        conclude(Outcome::cancelled, at_time(now_, stop.reason));
    } else {
        conclude(Outcome::failed, ledger_.first_failure().value_or(at_time(now_, obstacle_.value_or(stop.reason))));
    }
}

// Updates the predictions and the deadlines. It costs almost nothing if nothing has changed.
void Executive::update_monitors() {
    if (!is_halting()) {
        lookahead_.review(now_, affected_);
        std::ranges::for_each(affected_, [this](StepId step) { decider_.wake_if_free(step); });
        affected_.clear();
        late_constraints_.review(*task_, now_);
        const std::optional<std::string> missed = deadlines_.review(now_);
        if (missed && plan_->policy.stops_on_missed_deadline) {
            ledger_.begin_halt(Outcome::failed, at_time(now_, *missed));
        }
    }
    report_troubles();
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

// Warns if a step that has just finished broke a minimum gap. A gap before a start is always waited out.
void Executive::check_minimum_gaps(StepId step) {
    const StepRecord& entry = record_.steps[step];
    for (const Ordering& gap : index_.entering(model::end_of(step))) {
        if (gap.reason.kind == partialize::Reason::Kind::configured && gap.is_precedence() &&
            (!network_.is_fixed(gap.before) || entry.end < network_.time(gap.before) + gap.gap)) {
            warning_registry_.tell(
                {Warning::Kind::deadline,
                 fmt::format("{} has ended too early: that had to be at least {} after {}",
                             model::describe(*task_, step), gap.gap.text(0), model::describe(*task_, gap.before)),
                 {entry.id}});
        }
    }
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
    const bool may_be_built_on = !index_.leaving(start).empty() ||
                                 ((!plan_->watched.empty() || record_.revised_plan) && !task_->effects[start].empty());
    if (!entry.first_start && guards_.is_observed(start) && may_be_built_on) {
        entry.first_start = entry.start;
    }
    entry.phase = Phase::pending;
    ledger_.clear_failure(step);
    network_.set(start, Standing::pending, time);
    task_->for_each_event_after_start(step, [&](EventId event) { network_.set(event, Standing::pending, Time()); });
    lookahead_.on_setback(step);
    decider_.wake_if_free(step);
}

void Executive::conclude_if_over() {
    obstacle_.reset();
    if (under_way_ > 0 || monitor_.earliest_unconfirmed()) {
        return;
    }
    if (const std::optional<Halt>& halt = ledger_.halt()) {
        conclude(halt->outcome, halt->reason);
        return;
    }
    if (has_begun_ && !awaits_news_ && finished_ + dropped_ == task_->step_count()) {
        validate_finished_run();
        return;
    }
    const bool awaits_literal = !ledger_.has_failures() && !decider_.has_holds() && next_clock_event() != Time::max();
    if (!has_begun_ || is_paused_ || awaits_literal || waits_for_controller() || has_release_ahead()) {
        return;
    }
    const Trouble* held = decider_.find_hold(WaitReason::Kind::condition);
    obstacle_ = ledger_.first_failure().value_or(held != nullptr ? held->message : "nothing more can be released");
    if (ledger_.is_hopeless(plan_->policy.expects_new_plans)) {
        conclude(Outcome::failed, *obstacle_);
    }
}

void Executive::validate_finished_run() {
    if (const std::optional<std::string> failure = ledger_.first_failure()) {
        conclude(Outcome::failed, *failure);
        return;
    }
    if (std::optional<model::Violation> unmet = monitor_.check_goal(now_)) {
        obstacle_ = std::move(unmet->message);
        return;
    }
    // The outcome is decided by validating the whole execution.
    const ExecutionLog& log = monitor_.execution_log();
    if (const std::optional<model::Violation> violation =
            log.is_plain()
                ? validate_executed_plan(*task_, record_)
                : ExecutionValidator(*task_, log.for_validation(*task_), ExecutionValidator::Coincidence::invalid)
                      .conclude(record_.makespan())) {
        conclude(Outcome::failed, at_time(violation->time, violation->message));
        return;
    }
    std::optional<std::string> unmet = find_unmet_timing_constraint(*task_, plan_->policy, record_);
    conclude(unmet ? Outcome::failed : Outcome::success, std::move(unmet).value_or(""));
}

void Executive::conclude(Outcome outcome, std::string reason) {
    const Done* recorded = recorded_.find<Done>();
    if (recorded_.is_following() && recorded == nullptr) {
        return;
    }
    record_.done = recorded != nullptr ? *recorded : Done{outcome, std::move(reason)};
    obstacle_.reset();
    outputs_.emplace_back(*record_.done);
}

}  // namespace leeway::dispatcher
