#include "leeway/dispatcher/windows.h"

#include <algorithm>

namespace leeway::dispatcher {

Windows::Windows(const pddl::Task& task, const DispatchPlan& plan, const partialize::OrderingIndex& index,
                 const RunRecord& record)
    : task_(&task),
      plan_(&plan.ordered),
      index_(&index),
      record_(&record),
      latest_(plan.windows.latest),
      lead_(plan.ordered.timepoint_count, Time::min()) {}

// Calls `visit(earlier, gap)` for each lower bound on a pending timepoint. A start has one through its own end.
template <class Visit>
void Windows::for_each_predecessor(Timepoint timepoint, const Visit& visit) const {
    for (const Ordering& ordering : index_->entering(timepoint)) {
        visit(ordering.before, ordering.gap);
    }
    const StepId step = pddl::step_of(timepoint);
    if (task_->is_end(timepoint)) {
        visit(pddl::start_of(step), plan_->durations[step]);
    } else if (task_->is_start(timepoint) && !index_->entering(pddl::end_of(step)).empty()) {
        visit(pddl::end_of(step), -plan_->durations[step]);
    }
}

std::optional<Time> Windows::known_time(Timepoint timepoint) const {
    if (task_->is_timed(timepoint)) {
        return task_->fixed_time(timepoint);
    }
    const StepRecord* step = record_of(timepoint);
    if (step == nullptr || step->phase == StepRecord::Phase::pending) {
        return std::nullopt;
    }
    return pddl::time_in(*task_, {step->start, std::max(step->end - step->start, Time())}, timepoint);
}

const StepRecord* Windows::record_of(Timepoint timepoint) const {
    return task_->is_of_step(timepoint) ? &record_->steps[task_->owner(pddl::step_of(timepoint))] : nullptr;
}

Windows::Opening Windows::opening(StepId step) {
    Opening opening;
    reached_.clear();
    look_back(pddl::start_of(step), Time(), opening);
    for (std::size_t at = 0; at < reached_.size() && !opening.is_blocked; ++at) {
        const Time lead = lead_[reached_[at]];
        for_each_predecessor(reached_[at],
                             [&](Timepoint earlier, Time gap) { look_back(earlier, lead + gap, opening); });
    }
    for (const Timepoint timepoint : reached_) {
        lead_[timepoint] = Time::min();
    }
    return opening;
}

// `timepoint` has to come at least `lead` before the start in question.
void Windows::look_back(Timepoint timepoint, Time lead, Opening& opening) {
    if (opening.is_blocked) {
        return;
    }
    const std::optional<Time> time = known_time(timepoint);
    const StepRecord* ending = task_->is_end(timepoint) && !task_->is_inner(timepoint) ? record_of(timepoint) : nullptr;
    const bool is_running = ending != nullptr && ending->is_under_way();
    const bool is_pending = !time && !plan_->is_helper(timepoint);
    // A pending point inside an action is waited for through that action's start.
    if ((is_running && lead >= Time()) || (is_pending && lead > Time() && !task_->is_inner(timepoint)) ||
        (ending != nullptr && ending->phase == StepRecord::Phase::failed)) {
        opening = {.cause = timepoint, .is_blocked = true};
    } else if (time && *time + lead > opening.time) {
        opening = {.time = *time + lead, .cause = is_running ? timepoint : EventId()};
    } else if (!time && lead > lead_[timepoint]) {
        lead_[timepoint] = lead;
        reached_.push_back(timepoint);
    }
}

// Only what follows the end counts: a deadline on the start says nothing once the step is released.
Time Windows::latest_end(StepId step) const {
    Time latest = Time::max();
    for (const Ordering& ordering : index_->leaving(pddl::end_of(step))) {
        if (latest_[ordering.after] != Time::max()) {
            latest = std::min(latest, latest_[ordering.after] - ordering.gap);
        }
    }
    return latest;
}

void Windows::on_expected_end(StepId step) {
    reached_.clear();
    const auto lower = [&](Timepoint timepoint, Time time) {
        if (time < latest_[timepoint] && !known_time(timepoint)) {
            latest_[timepoint] = time;
            reached_.push_back(timepoint);
        }
    };
    const EventId end = pddl::end_of(step);
    latest_[end] = record_->steps[step].end;
    for (const Ordering& ordering : index_->entering(end)) {
        lower(ordering.before, latest_[end] - ordering.gap);
    }
    for (std::size_t at = 0; at < reached_.size(); ++at) {  // NOLINT(modernize-loop-convert): it grows.
        const Time latest = latest_[reached_[at]];
        for_each_predecessor(reached_[at], [&](Timepoint earlier, Time gap) { lower(earlier, latest - gap); });
    }
}

IdVector<Timepoint, Time> Windows::project(Time now) const {
    stn::Network network{.timepoint_count = plan_->timepoint_count};
    for (const Timepoint timepoint : plan_->timepoints()) {
        if (const std::optional<Time> time = known_time(timepoint)) {
            const bool is_running =
                task_->is_end(timepoint) && !task_->is_inner(timepoint) && record_of(timepoint)->is_under_way();
            network.add_min(plan_->origin, timepoint, is_running ? std::max(*time, now) : *time);
        } else if (timepoint != plan_->origin) {
            network.add_min(plan_->origin, timepoint, plan_->is_helper(timepoint) ? Time() : now);
            for_each_predecessor(timepoint,
                                 [&](Timepoint earlier, Time gap) { network.add_min(earlier, timepoint, gap); });
        }
    }
    return std::get<stn::Windows>(stn::find_windows(network, plan_->origin)).earliest;
}

}  // namespace leeway::dispatcher
