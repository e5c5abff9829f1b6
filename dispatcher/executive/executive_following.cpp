// Replay of recorded decisions. The executive works as usual, and so reaches the same state if it wrote the trace
// itself. The trace overrides it only where a release, an attempt's outcome or the end of the run would differ.

#include <vector>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/model/describe.h"
#include "leeway/support/errors.h"

namespace leeway::dispatcher {

void Executive::follow(Time now, const Input& input, std::span<const Output> recorded, std::vector<Output>& outputs) {
    recorded_.begin(recorded);
    step(now, input, outputs);
    recorded_.finish();
}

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
    if (record_.steps[step].phase != Phase::pending) {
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
