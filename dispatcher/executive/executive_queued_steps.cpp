// Steps that a controller takes early: queuing them, releasing them, and stopping a chain that has gone wrong.

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <ranges>
#include <utility>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/model/describe.h"

namespace leeway::dispatcher {

std::vector<StepId> Executive::successors_of(StepId step) const {
    std::vector<StepId> steps = list_successors(network_, step);
    std::erase_if(steps, [&](StepId next) {
        return record_.steps[next].phase != Phase::pending || jobs_.job_of(next) != jobs_.job_of(step);
    });
    return steps;
}

// Returns why a step of the chain would fail, if each began at the end of the one before it.
std::optional<std::string> Executive::find_fault_in(std::span<const StepId> chain) {
    if (!unmodelled_.contradicted().empty()) {
        return unmodelled_.contradicted().begin()->second;
    }
    for (const StepId step : chain.subspan(1)) {
        if (const PredictedViolation* predicted = lookahead_.obstacle_to(step)) {
            return predicted->message;
        }
    }
    std::optional<Trouble> trouble = monitor_.check_chain(chain, now_);
    return trouble ? std::optional(std::move(trouble->message)) : std::nullopt;
}

// A trial of the chain follows neither time nor the ends of other running actions.
bool Executive::may_queue(const Queuing& queuing, Time now) {
    const StepId step = queuing.step;
    if (record_.done || suspension() || defers_releases_ || !plan_->watched.empty() || task_->has_flows() ||
        monitor_.earliest_unconfirmed() || !record_.has_attempt(queuing.id) || !record_.is_open(queuing.id) ||
        ledger_.is_cancelling(queuing.id) || step.index() >= task_->step_count()) {
        return false;
    }
    std::vector<StepId> chain = queued_.chain_from(record_.attempt(queuing.id).step);
    const StepRecord& entry = record_.steps[step];
    if (entry.is_queued || entry.attempts > 0 || !is_covered(step) || monitor_.is_spoiled(chain.front()) ||
        !std::ranges::binary_search(successors_of(chain.back()), step) ||
        !waits_only_for(network_, chain, step, std::max(now, now_), next_literal_) || !bookings_.has_turn(step)) {
        return false;
    }
    chain.push_back(step);
    return !find_fault_in(chain);
}

// A trace's step was queued at its controller, whatever this version thinks of that.
void Executive::take(const Queuing& queuing) {
    const bool is_possible =
        record_.has_attempt(queuing.id) && record_.is_open(queuing.id) && queuing.step.index() < task_->step_count() &&
        record_.steps[queuing.step].phase == Phase::pending && !record_.steps[queuing.step].is_queued;
    if (recorded_.is_following() ? is_possible && recorded_.find<Rejection>() == nullptr : may_queue(queuing, now_)) {
        queued_.add(queued_.chain_from(record_.attempt(queuing.id).step).back(), queuing.step);
        bookings_.note_phase(queuing.step, now_);
    } else {
        reject(fmt::format("that step cannot be queued behind action {} now", queuing.id));
    }
}

// A controller begins what is queued behind a step that has finished, and drops it after any other end.
void Executive::end_chain_of(StepId step, Ending ending) {
    if (ending == Ending::finished) {
        finished_before_queued_ = step;
        return;
    }
    for (StepId next = queued_.take_next(step); next.valid(); next = queued_.take_next(next)) {
        bookings_.note_phase(next, now_);
        decider_.wake_if_free(next);
    }
}

// The machine may be doing the step already. So it is released even in a pause, and if it is not safe, it is cancelled.
void Executive::release_queued() {
    const StepId before = std::exchange(finished_before_queued_, StepId());
    const StepId step = before.valid() ? queued_.take_next(before) : StepId();
    if (!step.valid()) {
        return;
    }
    const std::array steps{step};
    const Time planned = plan_->planned[step];
    std::array durations{monitor_.duration_at_release(step, planned).value_or(planned)};
    const Time ready = std::max({now_, record_.steps[before].end + plan_->ordered.separation,
                                 network_.guards().ready_time(network_.guards().group_of(step))});
    Time stamp = separator_.stamp_release(steps, durations, ready, Time::max());
    if (!recorded_.allows_release(steps, durations, stamp)) {
        throw InputError("the trace does not release " + model::describe(*task_, step) + ", which it has queued");
    }
    decider_.leave_schedule();
    decider_.lift_hold(step);
    const std::optional<Trouble> trouble = monitor_.admit(steps, durations, stamp);
    if (trouble) {
        monitor_.force_start(step, {stamp, durations.front()}, troubles_);
    }
    release(step, stamp, durations.front());
    send_dispatch(step, record_.steps[before].id);
    if (trouble || monitor_.is_spoiled(before)) {
        ledger_.cancel(step, trouble ? trouble->message : "the action before it has failed", AfterFailure::hold);
    }
    ledger_.cancel_if_halting(step);
    update_monitors();
    stop_if_unsafe(step);
}

// Only a cancel of the running step can take a queued one back.
void Executive::stop_if_unsafe(StepId running) {
    const std::vector<StepId> chain = queued_.chain_from(running);
    if (chain.size() == 1 || ledger_.is_cancelling(record_.steps[running].id) || recorded_.is_following()) {
        return;
    }
    if (const std::optional<std::string> fault = find_fault_in(chain)) {
        ledger_.cancel(running, "an action that is queued behind it is no longer safe: " + *fault,
                       AfterFailure::by_policy);
    }
}

// Call this after news or a failure.
void Executive::review_chains() {
    for (const StepId step : std::views::keys(queued_.links())) {
        if (record_.steps[step].is_under_way()) {
            stop_if_unsafe(step);
        }
    }
}

}  // namespace leeway::dispatcher
