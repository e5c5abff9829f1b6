// Replay of recorded decisions. The executive works as usual, and so reaches the same state if it wrote the trace
// itself. The trace overrides it only where a release, an attempt's outcome or the end of the run would differ.

#include <algorithm>
#include <ranges>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/model/describe.h"
#include "leeway/support/errors.h"

namespace leeway::dispatcher {

using Phase = StepRecord::Phase;

void Executive::follow(Time now, const Input& input, std::span<const Output> recorded, std::vector<Output>& outputs) {
    recorded_ = recorded;
    for (const Output& decision : recorded) {
        if (const auto* order = std::get_if<Dispatch>(&decision)) {
            to_replay_.push_back(*order);
        }
    }
    step(now, input, outputs);
    recorded_.reset();
    if (!to_replay_.empty()) {
        throw InputError("the trace releases an action after the end of its run");
    }
}

// Returns whether the trace releases `steps_` next. If so, they get the recorded durations and timestamp.
bool Executive::adopt_recorded_release(Time& stamp) {
    const auto next = std::views::take(to_replay_, std::ssize(steps_));
    if (!std::ranges::equal(next, steps_, {}, &Dispatch::step)) {
        return false;
    }
    stamp = to_replay_.front().time;
    std::ranges::transform(next, durations_.begin(), &Dispatch::duration);
    return true;
}

// Keeps a recorded failure, since the step may be retried. Call it before the end's effects are applied.
void Executive::adopt_recorded_failure(StepId step, Time time) {
    if (const Ack* ack = find_recorded<Ack>(); ack != nullptr && ack->is_spoiled && !monitor_.is_spoiled(step)) {
        troubles_.push_back({.step = step,
                             .time = time,
                             .message = model::describe(*task_, step) + " broke a condition, by the trace",
                             .is_final = true});
        monitor_.abandon(step, time, troubles_);
    }
}

// Keeps a recorded success, or the step could be performed twice. Call it after the end's effects are applied.
void Executive::adopt_recorded_success(StepId step, Time time) {
    if (const Ack* ack = find_recorded<Ack>(); ack != nullptr && !ack->is_spoiled && monitor_.is_spoiled(step)) {
        std::erase_if(troubles_, [&](const Trouble& trouble) { return trouble.step == step; });
        impose_effects(step, time);
    }
}

void Executive::impose_recorded() {
    while (!to_replay_.empty()) {
        impose_release(to_replay_.front());
        release_what_is_due();
    }
    for (const Output& decision : recorded_.value()) {
        const auto* order = std::get_if<Cancel>(&decision);
        if (order != nullptr && record_.is_open(order->id) && !cancellations_.contains(order->id)) {
            cancel(record_.attempt(order->id).step, order->reason, AfterFailure::hold);
        } else if (const auto* stop = std::get_if<Halt>(&decision)) {
            halt(stop->outcome, stop->reason);
        }
    }
}

void Executive::impose_release(Dispatch order) {
    const StepId step = order.step;
    if (record_.steps[step].phase == Phase::failed) {
        retry(step, order.time);
    }
    if (record_.steps[step].phase != Phase::pending) {
        throw InputError("the trace releases " + model::describe(*task_, step) + " twice");
    }
    is_on_time_ = false;
    holds_.erase(guards_.group_of(step));
    monitor_.force_start(step, {order.time, order.duration}, troubles_);
    release(step, order.time, order.duration);
    update_monitors();
    send_dispatch(step);
    if (halt_) {
        cancel(step, "the run is being stopped", AfterFailure::hold);
    }
}

}  // namespace leeway::dispatcher
