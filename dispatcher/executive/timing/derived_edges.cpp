#include "leeway/dispatcher/executive/timing/windows.h"

namespace leeway::dispatcher {

Windows::Windows(const model::Task& task, const DispatchPlan& plan, const RunNetwork& network)
    : task_(&task),
      waits_(plan.controllability && plan.controllability->waits.size() > 0 ? &plan.controllability->waits : nullptr),
      network_(&network),
      lead_(plan.ordered.timepoint_count, Time::min()) {}

Windows::Opening Windows::opening(StepId step) {
    Opening opening{.time = network_->not_before(model::start_of(step))};
    reached_.clear();
    look_back(model::start_of(step), Time(), opening);
    for (const Wait& wait : waits_ != nullptr ? (*waits_)[step] : std::span<const Wait>()) {
        keep_wait(wait, opening);
    }
    for (std::size_t at = 0; at < reached_.size() && !opening.is_blocked; ++at) {
        const Time lead = lead_[reached_[at]];
        network_->for_each_predecessor(
            reached_[at], RunNetwork::Lengths::expected,
            [&](Timepoint earlier, Time gap, auto*) { look_back(earlier, lead + gap, opening); });
    }
    for (const Timepoint timepoint : reached_) {
        lead_[timepoint] = Time::min();
    }
    return opening;
}

// Updates `opening` for a timepoint that must come at least `lead` before the start.
void Windows::look_back(Timepoint timepoint, Time lead, Opening& opening) {
    if (opening.is_blocked) {
        return;
    }
    const Standing standing = network_->is_settled(timepoint) ? Standing::fixed : network_->standing(timepoint);
    // A point inside an action is waited for through that action's start, and then by the clock.
    const bool is_reported = task_->is_of_step(timepoint) && !task_->is_inner(timepoint);
    const bool is_running = is_reported && standing == Standing::expected;
    if ((is_running && lead >= Time()) || (is_reported && standing == Standing::pending && lead > Time()) ||
        standing == Standing::failed) {
        opening = {.cause = timepoint, .is_blocked = true};
    } else if (standing != Standing::pending && network_->time(timepoint) + lead > opening.time) {
        opening = {.time = network_->time(timepoint) + lead, .cause = is_running ? timepoint : EventId()};
    } else if (standing == Standing::pending && lead > lead_[timepoint]) {
        lead_[timepoint] = lead;
        reached_.push_back(timepoint);
    }
}

void Windows::keep_wait(const Wait& wait, Opening& opening) {
    const EventId end = model::end_of(model::step_of(wait.event));
    if (!wait.until_end || network_->is_pending(wait.event)) {
        look_back(wait.event, wait.delay, opening);
    } else if (const Time time = network_->time(wait.event) + wait.delay;
               !opening.is_blocked && !network_->is_fixed(end) && time > opening.time) {
        opening = {.time = time, .cause = end};
    }
}

}  // namespace leeway::dispatcher
