#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/model/describe.h"

namespace leeway::dispatcher {

using Phase = StepRecord::Phase;

void Executive::take(const RunCommand& command) {
    if (record_.done) {
        reject("the run is over");
    } else if (command.kind == RunCommand::Kind::abort) {
        halt(Outcome::cancelled, fmt::format("at {}, an operator aborted the run", now_.text()));
    } else {
        is_paused_ = command.kind == RunCommand::Kind::pause;
        awaits_news_ = is_paused_ && command.awaits_news;
        is_on_time_ = false;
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
    is_on_time_ = false;
    switch (step_command.kind) {
        case StepCommand::Kind::cancel:
            if (record_.steps[step].is_under_way()) {
                cancel(step, "an operator asked for it", AfterFailure::hold);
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
            is_given_up_ = true;
            if (plan_->policy[step].stops_all && !halt_) {
                halt(Outcome::failed, failures_.at(step).second);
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
        (step_command.kind == StepCommand::Kind::retry && stopping_.contains(step_command.step))) {
        return name + " is no longer part of the plan";
    }
    if (entry.phase == Phase::finished || entry.is_settled) {
        return fmt::format("{} has {} already", name,
                           entry.phase == Phase::finished ? "finished" : "been settled as failed");
    }
    if (recorded_) {
        const auto* rejection = find_recorded<Rejection>();
        return rejection != nullptr ? rejection->message : "";
    }
    if (step_command.kind == StepCommand::Kind::cancel && entry.phase == Phase::failed) {
        return name + " has stopped already";
    }
    if (step_command.kind == StepCommand::Kind::retry &&
        (halt_ || (entry.phase == Phase::pending && entry.attempts == 0))) {
        return halt_ ? "the run is being stopped" : name + " has not been tried yet";
    }
    if (step_command.kind == StepCommand::Kind::done && !guards_.is_free(guards_.group_of(step_command.step))) {
        return fmt::format("{} cannot be done yet: it {}", name, explain_wait(step_command.step));
    }
    return "";
}

// Closes the running attempt without waiting for its controller's report, which may never come.
void Executive::force_close(StepId step, const std::string& reason) {
    cancel(step, reason, AfterFailure::hold);
    cancellations_.erase(record_.steps[step].id);
    monitor_.note_overrun(step, now_, troubles_);
    close(step, AttemptRecord::Ending::overruled, std::max(now_, record_.steps[step].start));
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
    holds_.erase(guards_.group_of(step));
    warning_registry_.drop({WarningRegistry::Topic::hold, step.index()});
    note_failure(step, now_, message);
    warning_registry_.tell({Warning::Kind::controller, message});
    wake_if_free(step);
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
    if (stopping_.erase(step) > 0) {
        note_unwanted_end(step);
    }
    ++finished_;
    impose_effects(step, entry.end);
    holds_.erase(guards_.group_of(step));
    warning_registry_.withdraw({WarningRegistry::Topic::hold, step.index()});
    wake_if_free(step);
}

// Applies the step's remaining events by `time`, whatever their conditions.
void Executive::impose_effects(StepId step, Time time) {
    monitor_.impose(step, time, troubles_);
    note_event(model::start_of(step), record_.steps[step].start);
    separator_.confirm(model::start_of(step), time);
    task_->for_each_event_after_start(
        step, [&](EventId event) { note_event(event, network_.is_fixed(event) ? network_.time(event) : time); });
    lookahead_.on_setback(step);
    failures_.erase(step);
}

}  // namespace leeway::dispatcher
