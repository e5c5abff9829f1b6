#include "leeway/dispatcher/executive/timing/projection.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/model/describe.h"
#include "leeway/support/min_heap.h"

namespace leeway::dispatcher {

Projection::Projection(const model::Task& task, const RunNetwork& network, RunNetwork::Lengths lengths, Time now,
                       std::span<const std::pair<StepId, Time>> openings)
    : task_(&task), network_(&network), lengths_(lengths), now_(now), pushes_(network.plan().timepoint_count) {
    find_earliest(openings);
    for (const StepId step : task.steps()) {
        if (!last_end_.valid() || earliest_[model::end_of(step)] > earliest_[last_end_]) {
            last_end_ = model::end_of(step);
        }
    }
    IdVector<Timepoint, Time> latest(earliest_.size(), Time::max());
    for (const Ordering& ordering : network.plan().orderings) {
        latest[ordering.before] = std::min(latest[ordering.before], network.deadline(ordering).value_or(Time::max()));
    }
    latest_for_deadlines_ = spread_back(latest);
    for (const Timepoint timepoint : latest.ids()) {
        latest[timepoint] = task.is_end(timepoint) ? earliest_[last_end_] : Time::max();
    }
    latest_for_end_ = spread_back(std::move(latest));
}

void Projection::find_earliest(std::span<const std::pair<StepId, Time>> openings) {
    MinHeap<std::pair<Time, Timepoint>> queue;
    for (const Timepoint timepoint : network_->plan().timepoints()) {
        earliest_.add(network_->floor(timepoint, now_));
    }
    for (const auto& [step, time] : openings) {
        earliest_[model::start_of(step)] = std::max(earliest_[model::start_of(step)], time);
    }
    for (const Timepoint timepoint : network_->plan().timepoints()) {
        if (earliest_[timepoint] != Time::min()) {
            queue.emplace(network_->reference(timepoint) - earliest_[timepoint], timepoint);
        }
    }
    while (!queue.empty()) {
        const Timepoint from = queue.top().second;
        const bool is_current = queue.top().first == network_->reference(from) - earliest_[from];
        queue.pop();
        if (!is_current) {
            continue;
        }
        network_->for_each_successor(from, lengths_, [&](Timepoint next, Time gap, const Ordering* ordering) {
            if (earliest_[from] + gap > earliest_[next]) {
                earliest_[next] = earliest_[from] + gap;
                pushes_[next] = {from, ordering};
                queue.emplace(network_->reference(next) - earliest_[next], next);
            } else if (earliest_[from] + gap == earliest_[next] && !pushes_[next].from.valid() &&
                       !network_->is_pending(from)) {
                pushes_[next] = {from, ordering};  // An arc explains more than the timepoint's own lower bound.
            }
        });
    }
}

IdVector<Timepoint, Time> Projection::spread_back(IdVector<Timepoint, Time> latest) const {
    MinHeap<std::pair<Time, Timepoint>> queue;
    for (const Timepoint timepoint : latest.ids()) {
        if (latest[timepoint] != Time::max()) {
            queue.emplace(latest[timepoint] - network_->reference(timepoint), timepoint);
        }
    }
    while (!queue.empty()) {
        const Timepoint to = queue.top().second;
        const bool is_current = queue.top().first == latest[to] - network_->reference(to);
        queue.pop();
        if (!is_current) {
            continue;
        }
        network_->for_each_predecessor(to, lengths_, [&](Timepoint earlier, Time gap, const Ordering* /*ordering*/) {
            if (latest[to] - gap < latest[earlier]) {
                latest[earlier] = latest[to] - gap;
                queue.emplace(latest[earlier] - network_->reference(earlier), earlier);
            }
        });
    }
    return latest;
}

Status::Slack Projection::slack(Timepoint timepoint) const {
    const Time latest = latest_for_deadlines_[timepoint];
    return {latest == Time::max() ? std::nullopt : std::optional(latest - earliest_[timepoint]),
            latest_for_end_[timepoint] - earliest_[timepoint]};
}

Timepoint Projection::last_event_to(Timepoint timepoint) const {
    while (network_->plan().is_helper(timepoint) && pushes_[timepoint].from.valid()) {
        timepoint = pushes_[timepoint].from;
    }
    return timepoint;
}

Chain Projection::chain_to(Timepoint timepoint, std::size_t max_links) const {
    std::vector<Timepoint> events;
    for (; timepoint.valid(); timepoint = pushes_[timepoint].from) {
        // An instantaneous step is one event, unless it is known to take time.
        const bool repeats = !events.empty() && task_->is_start(timepoint) &&
                             events.back() == model::end_of(model::step_of(timepoint)) &&
                             !task_->is_durative(model::step_of(timepoint)) &&
                             earliest_[events.back()] == earliest_[timepoint];
        if (repeats) {
            events.back() = timepoint;
        } else if (timepoint < network_->plan().origin) {
            events.push_back(timepoint);
        }
    }
    std::ranges::reverse(events);
    const std::size_t left_out = events.size() > max_links + 1 ? events.size() - max_links : 0;
    Chain chain;
    for (std::size_t at = 0; at < events.size(); ++at) {
        if (left_out > 0 && at == max_links / 2) {
            chain.push_back({earliest_[events[at]], "...", fmt::format("{} more events", left_out)});
            at += left_out - 1;
        } else {
            chain.push_back({earliest_[events[at]], model::describe(*task_, events[at]), explain(events[at])});
        }
    }
    return chain;
}

std::string Projection::explain(Timepoint timepoint) const {
    const auto [from, ordering] = pushes_[timepoint];
    if (ordering != nullptr) {
        std::string reason = partialize::describe(*task_, ordering->reason);
        if (from == network_->plan().origin) {
            return "its release time";
        }
        if (ordering->spacing != partialize::Spacing::fixed) {
            return reason;
        }
        return fmt::format("{} {} {} that: {}", ordering->is_precedence() ? "at least" : "at most",
                           (ordering->is_precedence() ? ordering->gap : -ordering->gap).text(0),
                           ordering->is_precedence() ? "after" : "before", reason);
    }
    if (from.valid()) {
        return task_->is_end(timepoint) ? "it takes " + (earliest_[timepoint] - earliest_[from]).text(0)
                                        : "any earlier, it would end too early";
    }
    switch (network_->standing(timepoint)) {
        case Standing::pending:
            if (earliest_[timepoint] > network_->floor(timepoint, now_)) {
                return "its window opens then";
            }
            return earliest_[timepoint] == now_ ? "not before now" : "the back-off before its retry";
        case Standing::expected:
            return network_->time(timepoint) < now_ ? "it is overdue" : "it is expected then";
        case Standing::failed:
            return "it has failed, and is not settled";
        default:
            return task_->is_timed(timepoint) ? "a fixed time" : "it has happened";
    }
}

}  // namespace leeway::dispatcher
