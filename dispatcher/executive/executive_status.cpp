#include <algorithm>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/dispatcher/executive/timing/projection.h"

namespace leeway::dispatcher {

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
    status.failure = is_halting() ? ledger_.halt()->reason : ledger_.first_failure().value_or("");
    std::vector<std::pair<StepId, Time>> openings;
    for (const StepId step : task_->steps()) {
        if (const std::optional<Time> due = decider_.next_due_time(step, now_);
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
        const WaitReason reason = wait_reason(step);
        status.waiting.push_back({step, time, latest, reason.kind, describe(*task_, reason), slack});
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

std::string Executive::explain_state(StepId step) const {
    const StepRecord& entry = record_.steps[step];
    if (const std::string* reason = ledger_.cancel_reason(entry.id); reason != nullptr && entry.is_under_way()) {
        return "is being cancelled: " + *reason;
    }
    switch (entry.phase) {
        case Phase::pending:
            return describe(*task_, wait_reason(step));
        case Phase::released:
            return "has been released";
        case Phase::started:
            return "is under way";
        case Phase::finished:
            return entry.is_settled ? "was settled as done" : "has finished";
        case Phase::dropped:
            return "was dropped for a new plan";
        default:
            return ledger_.has_failure(step) ? "has failed: " + ledger_.failure_of(step) : "has been stopped";
    }
}

}  // namespace leeway::dispatcher
