#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/dispatcher/executive/timing/projection.h"
#include "leeway/model/describe.h"

namespace leeway::dispatcher {

using Phase = StepRecord::Phase;

namespace {

template <class Item>
void keep_least(std::vector<Item>& items, std::size_t count) {
    const auto last = items.begin() + static_cast<std::ptrdiff_t>(std::min(count, items.size()));
    std::partial_sort(items.begin(), last, items.end());
    items.erase(last, items.end());
}

std::vector<Status::Deadline> list_deadlines(const model::Task& task, const RunNetwork& network,
                                             const Projection& expected, Time now, const StatusScope& scope) {
    std::vector<std::pair<Time, const Ordering*>> by_slack;
    for (const Ordering& ordering : network.plan().orderings) {
        const std::optional<Time> due = network.deadline(ordering);
        if (due &&
            (expected.earliest(ordering.before) > *due || !network.is_fixed(expected.last_event_to(ordering.before)))) {
            by_slack.emplace_back(*due - expected.earliest(ordering.before), &ordering);
        }
    }
    keep_least(by_slack, scope.max_listed);
    std::optional<Projection> best_case;
    std::vector<Status::Deadline> deadlines;
    for (const auto& [slack, ordering] : by_slack) {
        Status::Deadline& deadline = deadlines.emplace_back(
            Status::Deadline{describe_deadline(task, network, *ordering, expected.last_event_to(ordering->before)),
                             *network.deadline(*ordering), expected.earliest(ordering->before)});
        if (slack < Time() && !best_case) {
            best_case.emplace(task, network, RunNetwork::Lengths::best_case, now);
        }
        deadline.is_impossible = slack < Time() && best_case->earliest(ordering->before) > deadline.due;
        if (deadline.is_impossible && deadlines.size() <= scope.max_chains) {
            deadline.chain = best_case->chain_to(ordering->before, scope.max_links);
        }
    }
    return deadlines;
}

}  // namespace

Status Executive::status(Time now, const StatusScope& scope) const {
    Status status{.time = std::max(now, now_), .is_paused = is_paused_, .finished = finished_};
    status.failure = halt_ ? halt_->reason : first_failure().value_or("");
    std::vector<std::pair<StepId, Time>> openings;
    for (const StepId step : task_->steps()) {
        if (const std::optional<Time> due = next_due_time(guards_.group_of(step));
            due && network_.is_pending(model::start_of(step))) {
            openings.emplace_back(step, *due);
        }
    }
    const Projection projection(*task_, network_, RunNetwork::Lengths::expected, status.time, openings);
    std::vector<std::pair<Time, StepId>> pending;
    for (const StepId step : task_->steps()) {
        const StepRecord& entry = record_.steps[step];
        const EventId end = model::end_of(step);
        if (entry.is_under_way()) {
            status.running.push_back({entry.id, step, entry.start, projection.earliest(end), projection.slack(end)});
        } else if (entry.phase == Phase::pending) {
            pending.emplace_back(projection.earliest(model::start_of(step)), step);
        } else if (entry.phase == Phase::failed) {
            status.failed.push_back(step);
        }
    }
    status.pending = pending.size();
    keep_least(pending, scope.max_listed);
    for (const auto& [time, step] : pending) {
        const Status::Slack slack = projection.slack(model::start_of(step));
        const std::optional<Time> latest = slack.to_deadline ? std::optional(time + *slack.to_deadline) : std::nullopt;
        status.waiting.push_back({step, time, latest, explain_wait(step), slack});
    }
    if (status.failure.empty()) {
        status.projected_end = projection.last_end().valid() ? projection.earliest(projection.last_end()) : Time();
    }
    status.critical_path = projection.chain_to(projection.last_end(), scope.max_links);
    status.deadlines = list_deadlines(*task_, network_, projection, status.time, scope);
    status.warnings = deadlines_.current_warnings(status.time);
    for (const StepId step : scope.steps) {
        const bool is_pending = network_.is_pending(model::start_of(step));
        Status::Explanation& explanation = status.explanations.emplace_back(
            Status::Explanation{step, explain_state(step), projection.earliest(model::start_of(step)),
                                projection.earliest(model::end_of(step))});
        if (record_.steps[step].phase != Phase::finished && record_.steps[step].phase != Phase::dropped) {
            explanation.slack = projection.slack(is_pending ? model::start_of(step) : model::end_of(step));
        }
        explanation.chain = projection.chain_to(is_pending ? model::start_of(step) : Timepoint(), scope.max_links);
    }
    return status;
}

// Returns when the passing of time alone may next release a group whose guards have passed.
std::optional<Time> Executive::next_due_time(Group group) const {
    const auto held = holds_.find(group);
    return held != holds_.end() && held->second.trouble.missing
               ? monitor_.timed_facts().next_provision(*held->second.trouble.missing, now_)
               : wakeups_.time_of(group);
}

std::string Executive::explain_state(StepId step) const {
    const StepRecord& entry = record_.steps[step];
    if (entry.is_under_way() && cancellations_.contains(entry.id)) {
        return "is being cancelled: " + cancellations_.at(entry.id).first;
    }
    switch (entry.phase) {
        case Phase::pending:
            return explain_wait(step);
        case Phase::released:
            return "has been released";
        case Phase::started:
            return "is under way";
        case Phase::finished:
            return entry.is_settled ? "was settled as done" : "has finished";
        case Phase::dropped:
            return "was dropped for a new plan";
        default:
            return failures_.contains(step) ? "has failed: " + failures_.at(step).second : "has been stopped";
    }
}

// Returns an unmet guard of the step. A guard whose step has failed is preferred, since an operator must act on it.
Ordering Executive::guard_to_report(StepId step) const {
    for (const Ordering& ordering : index_.entering(model::start_of(step))) {
        if (ordering.is_precedence() && task_->is_of_step(ordering.before) && !guards_.is_observed(ordering.before) &&
            record_.steps[task_->owner(model::step_of(ordering.before))].phase == Phase::failed) {
            return ordering;
        }
    }
    return guards_.first_unmet(guards_.group_of(step));
}

std::string Executive::describe_guard(const Ordering& guard) const {
    std::string_view remark;
    if (task_->is_of_step(guard.before)) {
        const StepId other = task_->owner(model::step_of(guard.before));
        const Phase phase = record_.steps[other].phase;
        if (phase == Phase::failed || monitor_.is_spoiled(other)) {
            remark = phase == Phase::pending ? ", which is to be tried again" : ", which has failed";
        }
    }
    return fmt::format("waits for {} ({}){}", model::describe(*task_, guard.before),
                       partialize::describe(*task_, guard.reason), remark);
}

std::string Executive::explain_wait(StepId step) const {
    const Group group = guards_.group_of(step);
    if (const PredictedViolation* predicted = lookahead_.obstacle_to(step)) {
        return "is held: " + predicted->message;
    }
    if (!guards_.is_free(group)) {
        return describe_guard(guard_to_report(step));
    }
    std::string reason;
    network_.for_each_added_before(model::start_of(step), [&](const Ordering& added) {
        reason = network_.is_fixed(added.before) ? reason : describe_guard(added);
    });
    if (!reason.empty()) {
        return reason;
    }
    const auto held = holds_.find(group);
    if (held == holds_.end()) {
        if (halt_ || is_paused_ || !has_begun_) {
            return halt_ ? "is held: the run is being stopped"
                         : fmt::format("waits for the run to {}", is_paused_ ? "be resumed" : "begin");
        }
        const Time due = wakeups_.time_of(group).value_or(now_);
        return fmt::format(
            "waits {} {}",
            due == network_.time(model::start_of(step)) ? "to be retried at" : "for its window to open at", due.text());
    }
    switch (held->second.kind) {
        case Hold::Kind::controller:
            return "waits for its controller to connect, or to be ready";
        case Hold::Kind::window:
            return fmt::format("waits for {}, or it would come too early",
                               model::describe(*task_, held->second.trouble.awaited));
        default:
            return "is held: " + held->second.trouble.message;
    }
}

}  // namespace leeway::dispatcher
