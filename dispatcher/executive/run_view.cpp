#include "leeway/dispatcher/executive/run_view.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/executive/timing/projection.h"
#include "leeway/model/describe.h"

namespace leeway::dispatcher {
namespace {

template <class Item>
void keep_least(std::vector<Item>& items, std::size_t count) {
    const auto last = items.begin() + static_cast<std::ptrdiff_t>(std::min(count, items.size()));
    std::partial_sort(items.begin(), last, items.end());
    items.erase(last, items.end());
}

// Returns whether `time` is when a wait of the step's group runs out, although the end of an action could cut it short.
bool is_end_of_wait(const RunNetwork& network, StepId step, Time time) {
    std::vector<StepId> steps;
    network.guards().list_steps(network.guards().group_of(step), steps);
    bool is_end = false;
    for (const StepId each : steps) {
        network.edges().for_each_wait(each, [&](const Wait& wait) {
            is_end = is_end ||
                     (wait.until_end && network.is_fixed(wait.event) && network.time(wait.event) + wait.delay == time);
        });
    }
    return is_end;
}

std::vector<std::pair<StepId, Time>> list_openings(const RunView& run) {
    std::vector<std::pair<StepId, Time>> openings;
    for (const StepId step : run.task.steps()) {
        const std::optional<Time> due = run.decider.next_due_time(step, run.now);
        if (due && run.network.is_pending(model::start_of(step)) && !is_end_of_wait(run.network, step, *due)) {
            openings.emplace_back(step, *due);
        }
    }
    return openings;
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

Status::Explanation explain_step(const RunView& run, const Projection& projection, StepId step, std::size_t max_links) {
    const EventId start = model::start_of(step);
    const bool is_pending = run.network.is_pending(start);
    Status::Explanation explanation{step, describe_state(run, step), projection.earliest(start),
                                    projection.earliest(model::end_of(step))};
    if (run.record.steps[step].phase != Phase::finished && run.record.steps[step].phase != Phase::dropped) {
        explanation.slack = projection.slack(is_pending ? start : model::end_of(step));
    }
    explanation.chain = projection.chain_to(is_pending ? start : Timepoint(), max_links);
    if (run.record.steps[step].phase == Phase::pending) {
        explanation.window = projection.window(step);
    }
    return explanation;
}

}  // namespace

Status compute_status(const RunView& run, Time now, const StatusScope& scope) {
    Status status{.time = std::max(now, run.now), .is_paused = run.is_paused};
    status.finished = run.record.retired.finished;
    status.failure = run.ledger.halt() ? run.ledger.halt()->reason : run.ledger.first_failure().value_or("");
    const Projection projection(run.task, run.network, status.time, list_openings(run));
    std::vector<std::pair<Time, StepId>> pending;
    for (const StepId step : run.task.steps()) {
        const StepRecord& entry = run.record.steps[step];
        const EventId end = model::end_of(step);
        status.finished += entry.phase == Phase::finished ? 1U : 0U;
        if (entry.is_under_way()) {
            status.running.push_back({entry.id, step, entry.start, projection.earliest(end), projection.slack(end)});
        } else if (entry.phase == Phase::pending) {
            pending.emplace_back(projection.earliest(model::start_of(step)), step);
        } else if (entry.phase == Phase::failed) {
            status.failed.push_back(step);
        }
    }
    status.pending = pending.size();
    if (scope.lists_windows) {
        status.windows.emplace();
    }
    keep_least(pending, scope.lists_windows ? pending.size() : scope.max_listed);
    for (const auto& [time, step] : pending) {
        if (status.waiting.size() < scope.max_listed) {
            const WaitReason reason = run.wait_reason(step);
            status.waiting.push_back({projection.window(step), reason.kind, describe(run.task, reason),
                                      projection.slack(model::start_of(step))});
        }
        if (status.windows) {
            status.windows->push_back(projection.window(step));
        }
    }
    if (status.failure.empty()) {
        status.projected_end = projection.last_end().valid() ? projection.earliest(projection.last_end()) : Time();
    }
    status.critical_path = projection.chain_to(projection.last_end(), scope.max_links);
    status.deadlines = list_deadlines(run.task, run.network, projection, status.time, scope);
    status.warnings = run.deadlines.current_warnings(status.time);
    for (const StepId step : scope.steps) {
        status.explanations.push_back(explain_step(run, projection, step, scope.max_links));
    }
    return status;
}

std::string describe_state(const RunView& run, StepId step) {
    const StepRecord& entry = run.record.steps[step];
    if (const std::string* reason = run.ledger.cancel_reason(entry.id); reason != nullptr && entry.is_under_way()) {
        return "is being cancelled: " + *reason;
    }
    switch (entry.phase) {
        case Phase::pending:
            return describe(run.task, run.wait_reason(step));
        case Phase::released:
            return "has been released";
        case Phase::started:
            return "is under way";
        case Phase::finished:
            return entry.is_settled ? "was settled as done" : "has finished";
        case Phase::dropped:
            return "was dropped for a new plan";
        default:
            return run.ledger.has_failure(step) ? "has failed: " + run.ledger.failure_of(step) : "has been stopped";
    }
}

std::string reason_to_reject(const RunView& run, const StepCommand& command) {
    if (run.record.done || command.step.index() >= run.task.step_count()) {
        return run.record.done ? "the run is over" : "the plan has no such step";
    }
    const StepRecord& entry = run.record.steps[command.step];
    const std::string name = model::describe(run.task, command.step);
    if (entry.phase == Phase::dropped ||
        (command.kind == StepCommand::Kind::retry && run.ledger.is_unwanted(command.step))) {
        return name + " is no longer part of the plan";
    }
    if (entry.phase == Phase::finished || entry.is_settled) {
        return fmt::format("{} has {} already", name,
                           entry.phase == Phase::finished ? "finished" : "been settled as failed");
    }
    if (run.recorded.is_following()) {
        const auto* rejection = run.recorded.find<Rejection>();
        return rejection != nullptr ? rejection->message : "";
    }
    if (command.kind == StepCommand::Kind::cancel && entry.phase == Phase::failed) {
        return name + " has stopped already";
    }
    if (command.kind == StepCommand::Kind::retry &&
        (run.ledger.halt() || (entry.phase == Phase::pending && entry.attempts == 0))) {
        return run.ledger.halt() ? "the run is being stopped" : name + " has not been tried yet";
    }
    if (command.kind == StepCommand::Kind::done &&
        !run.network.guards().is_free(run.network.guards().group_of(command.step))) {
        return fmt::format("{} cannot be done yet: it {}", name, describe(run.task, run.wait_reason(command.step)));
    }
    return "";
}

bool is_envelope(const RunView& run, StepId step) {
    const NetworkEdges& edges = run.network.edges();
    for (const Ordering& ordering : edges.entering(model::end_of(step))) {
        if (run.task.is_of_step(ordering.before) &&
            run.record.steps[run.task.owner(model::step_of(ordering.before))].phase == Phase::pending) {
            return !edges.leaving(model::start_of(step)).empty();
        }
    }
    return false;
}

std::vector<std::string> describe_broken_gaps(const RunView& run, StepId step) {
    std::vector<std::string> messages;
    for (const Ordering& gap : run.network.edges().entering(model::end_of(step))) {
        if (gap.reason.kind == partialize::Reason::Kind::configured && gap.is_precedence() &&
            (!run.network.is_fixed(gap.before) ||
             run.record.steps[step].end < run.network.time(gap.before) + gap.gap)) {
            messages.push_back(fmt::format("{} has ended too early: that had to be at least {} after {}",
                                           model::describe(run.task, step), gap.gap.text(0),
                                           model::describe(run.task, gap.before)));
        }
    }
    return messages;
}

}  // namespace leeway::dispatcher
