#include "leeway/dispatcher/executive/failure_ledger.h"

#include <algorithm>

#include "leeway/support/assertion.h"

namespace leeway::dispatcher {

void FailureLedger::note_failure(StepId step, Time time, const std::string& message) {
    failures_.try_emplace(step, Failure{failure_count_++, at_time(time, message)});
}

void FailureLedger::clear_for_revision() {
    std::erase_if(failures_, [&](const auto& failure) {
        return failure.first.valid() && record_->steps[failure.first].phase != Phase::failed;
    });
    is_given_up_ = is_given_up_ && has_failures();
}

std::optional<std::string> FailureLedger::first_failure() const {
    const auto first = std::ranges::min_element(failures_, {}, [](const auto& entry) { return entry.second.number; });
    return first == failures_.end() ? std::nullopt : std::optional(first->second.message);
}

std::vector<StepId> FailureLedger::doomed_steps() const {
    std::vector<StepId> steps;
    for (const auto& [step, failure] : failures_) {
        if (step.valid() && record_->steps[step].phase == Phase::pending) {
            steps.push_back(step);
        }
    }
    return steps;
}

void FailureLedger::cancel(StepId step, const std::string& reason, AfterFailure after_failure) {
    assert_that(record_->steps[step].is_under_way(), "only a running step is cancelled");
    const AttemptId id = record_->steps[step].id;
    const auto [entry, is_new] = cancels_.try_emplace(id);
    entry->second.after_failure = std::max(entry->second.after_failure, after_failure);
    if (is_new) {
        entry->second.reason = reason;
        record_->attempt(id).is_cancel_sent = true;
        outputs_->emplace_back(Cancel{id, reason});
    }
}

const std::string* FailureLedger::cancel_reason(AttemptId id) const {
    const auto entry = cancels_.find(id);
    return entry == cancels_.end() ? nullptr : &entry->second.reason;
}

AfterFailure FailureLedger::close_cancel(AttemptId id) {
    const auto entry = cancels_.extract(id);
    return entry ? entry.mapped().after_failure : AfterFailure::by_policy;
}

void FailureLedger::cancel_unwanted(StepId step) {
    unwanted_.insert(step);
    cancel(step, "a new plan does without it", AfterFailure::hold);
}

void FailureLedger::begin_halt(Outcome outcome, const std::string& reason) {
    if (halt_) {
        return;
    }
    halt_ = Halt{outcome, reason};
    outputs_->emplace_back(*halt_);
    for (const StepId step : record_->steps.ids()) {
        cancel_if_halting(step);
    }
}

void FailureLedger::cancel_if_halting(StepId step) {
    if (halt_ && record_->steps[step].is_under_way()) {
        cancel(step, "the run is being stopped", AfterFailure::hold);
    }
}

void FailureLedger::check_invariants() const {
    for (const auto& entry : cancels_) {
        assert_that(record_->is_open(entry.first), "an attempt that has ended has no unanswered cancel");
    }
    for (const StepId step : record_->steps.ids()) {
        const StepRecord& entry = record_->steps[step];
        const bool must_stop = is_unwanted(step) || (halt_ && entry.is_under_way());
        assert_that(!must_stop || is_cancelling(entry.id), "a step that must stop has been cancelled");
    }
}

}  // namespace leeway::dispatcher
