// Following recorded decisions. The executive works as it always does, and so comes to the very same state if the
// record is its own. Only where it would release, judge or end otherwise does the record prevail.

#include <algorithm>
#include <ranges>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/pddl/describe.h"
#include "leeway/support/errors.h"

namespace leeway::dispatcher {

using Phase = StepRecord::Phase;

void Executive::follow(Time now, const Input& input, std::span<const Output> recorded, std::vector<Output>& outputs) {
    recorded_ = recorded;
    for (const Output& decision : recorded) {
        if (const auto* order = std::get_if<Dispatch>(&decision)) {
            owed_.push_back(*order);
        }
    }
    step(now, input, outputs);
    recorded_.reset();
    if (!owed_.empty()) {
        throw InputError("the trace releases an action after the end of its run");
    }
}

// Whether `steps_` are the next to be released by the record. If so, they get its durations and its stamp.
bool Executive::adopt_recorded_release(Time& stamp) {
    const auto next = std::views::take(owed_, std::ssize(steps_));
    if (!std::ranges::equal(next, steps_, {}, &Dispatch::step)) {
        return false;
    }
    stamp = owed_.front().time;
    std::ranges::transform(next, durations_.begin(), &Dispatch::duration);
    return true;
}

// Before the end's effects: what was taken as failed has to stay so, since it may be tried again.
void Executive::adopt_recorded_failure(StepId step, Time time) {
    if (const Ack* ack = find_recorded<Ack>(); ack != nullptr && ack->is_spoiled && !monitor_.is_spoiled(step)) {
        troubles_.push_back({.step = step,
                             .time = time,
                             .message = pddl::describe(*task_, step) + " broke a condition, by the trace",
                             .is_final = true});
        monitor_.abandon(step, time, troubles_);
    }
}

// After them: what was taken as done has to stay so, or it could be performed twice.
void Executive::adopt_recorded_success(StepId step, Time time) {
    if (const Ack* ack = find_recorded<Ack>(); ack != nullptr && !ack->is_spoiled && monitor_.is_spoiled(step)) {
        std::erase_if(troubles_, [&](const Trouble& trouble) { return trouble.step == step; });
        impose_effects(step, time);
    }
}

void Executive::impose_recorded() {
    while (!owed_.empty()) {
        impose_release(owed_.front());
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
        throw InputError("the trace releases " + pddl::describe(*task_, step) + " twice");
    }
    is_on_time_ = false;
    holds_.erase(guards_.group_of(step));
    monitor_.force_start(step, {order.time, order.duration}, troubles_);
    release(step, order.time, order.duration);
    keep_watch();
    send_dispatch(step);
    if (halt_) {
        cancel(step, "the run is being stopped", AfterFailure::hold);
    }
}

}  // namespace leeway::dispatcher
