#include "leeway/dispatcher/server/protocol/controller_queues.h"

#include <algorithm>

namespace leeway::dispatcher {
namespace {

// How many steps a controller is shown behind those that are queued.
constexpr std::size_t horizon_steps = 10;

}  // namespace

void ControllerQueues::review() {
    for (const ControllerId controller : controllers_.with_queues()) {
        for (const AttemptId id : attempts_.open_ids_of(controller)) {
            if (!run_.record().done && attempts_.can_report(id)) {
                fill_queue(id, controllers_.at(controller).offer.max_queued);
                attempts_.send_next(id, list_next(id));
            }
        }
    }
}

// A controller may drive several machines, so a step with the same first argument goes before the others.
StepId ControllerQueues::find_next(StepId step, ControllerId controller) const {
    std::vector<StepId> steps = run_.executive().successors_of(step);
    std::erase_if(steps, [&](StepId next) {
        return controllers_.routing().owner(next) != controller || run_.record().steps[next].is_queued;
    });
    const auto first_argument = [this](StepId each) {
        const std::span<const model::ObjectId> arguments = run_.task().plan.arguments[each];
        return arguments.empty() ? model::ObjectId() : arguments.front();
    };
    const auto same = std::ranges::find(steps, first_argument(step), first_argument);
    return same != steps.end() ? *same : (steps.empty() ? StepId() : steps.front());
}

void ControllerQueues::fill_queue(AttemptId id, std::size_t max_queued) {
    if (run_.settings.repair.replans) {
        return;  // No new plan is taken while a step is queued.
    }
    const std::vector<StepId> chain = run_.executive().queued().chain_from(attempts_[id].order.step);
    StepId last = chain.back();
    for (std::size_t count = chain.size() - 1; count < max_queued; ++count) {
        last = find_next(last, attempts_[id].controller);
        if (!last.valid() || !run_.engine.may_queue({id, last}, run_.plan_now())) {
            return;
        }
        try {
            turns_.feed(Queuing{id, last});
        } catch (const Refusal&) {
            return;  // The time that has passed since the executive's last input has changed something.
        }
    }
}

NextSteps ControllerQueues::list_next(AttemptId id) const {
    NextSteps next = attempts_.queued_behind(id);
    for (StepId last = next.steps.empty() ? attempts_[id].order.step : next.steps.back();
         next.steps.size() < next.queued + horizon_steps;) {
        if (last = find_next(last, attempts_[id].controller); !last.valid()) {
            break;
        }
        next.steps.push_back(last);
    }
    return next;
}

}  // namespace leeway::dispatcher
