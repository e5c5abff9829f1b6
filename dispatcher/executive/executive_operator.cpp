#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/model/describe.h"

namespace leeway::dispatcher {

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
    if (std::string objection = reason_to_reject(step_command); !objection.empty()) {
        reject(std::move(objection));
        return;
    }
    const StepId step = step_command.step;
    const std::string name = model::describe(*task_, step);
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
            ledger_.give_up();
            if (plan_->policy[step].stops_all && !is_halting()) {
                ledger_.begin_halt(Outcome::failed, ledger_.failure_of(step));
            }
            break;
    }
}

// Returns why the command cannot be carried out; empty if it can.
std::string Executive::reason_to_reject(const StepCommand& step_command) const {
    if (record_.done || step_command.step.index() >= task_->step_count()) {
        return record_.done ? "the run is over" : "the plan has no such step";
    }
    const StepRecord& entry = record_.steps[step_command.step];
    const std::string name = model::describe(*task_, step_command.step);
    if (entry.phase == Phase::dropped ||
        (step_command.kind == StepCommand::Kind::retry && ledger_.is_unwanted(step_command.step))) {
        return name + " is no longer part of the plan";
    }
    if (entry.phase == Phase::finished || entry.is_settled) {
        return fmt::format("{} has {} already", name,
                           entry.phase == Phase::finished ? "finished" : "been settled as failed");
    }
    if (recorded_.is_following()) {
        const auto* rejection = recorded_.find<Rejection>();
        return rejection != nullptr ? rejection->message : "";
    }
    if (step_command.kind == StepCommand::Kind::cancel && entry.phase == Phase::failed) {
        return name + " has stopped already";
    }
    if (step_command.kind == StepCommand::Kind::retry &&
        (is_halting() || (entry.phase == Phase::pending && entry.attempts == 0))) {
        return is_halting() ? "the run is being stopped" : name + " has not been tried yet";
    }
    if (step_command.kind == StepCommand::Kind::done && !guards_.is_free(guards_.group_of(step_command.step))) {
        return fmt::format("{} cannot be done yet: it {}", name, describe(*task_, wait_reason(step_command.step)));
    }
    return "";
}

// Closes the running attempt without waiting for its controller's report, which may never come.
void Executive::force_close(StepId step, const std::string& reason) {
    ledger_.cancel(step, reason, AfterFailure::hold);
    ledger_.close_cancel(record_.steps[step].id);
    monitor_.note_overrun(step, now_, troubles_);
    close(step, Ending::overruled, std::max(now_, record_.steps[step].start));
}

// Marks the step as failed, whatever its phase was.
void Executive::mark_failed(StepId step, const std::string& message) {
    StepRecord& entry = record_.steps[step];
    if (entry.is_under_way()) {
        force_close(step, "an operator has settled it");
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
        force_close(step, "an operator has settled it");
        record_.attempt(entry.id).counts_as_done = true;
        intermediate_timers_.take_all(step);
    } else if (entry.attempts == 0) {
        entry.start = separator_.stamp_release(std::array{step}, std::array{Time()},
                                               std::max(now_, guards_.ready_time(guards_.group_of(step))), Time::max());
    }
    entry.end =
        separator_.stamp_end(step, std::max(now_, entry.start + (task_->is_durative(step) ? stn::one_tick : Time())));
    entry.phase = Phase::finished;
    entry.is_settled = true;
    if (ledger_.take_unwanted(step)) {
        note_unwanted_end(step);
    }
    ++finished_;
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

}  // namespace leeway::dispatcher
