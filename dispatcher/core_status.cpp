#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/core.h"
#include "leeway/pddl/describe.h"

namespace leeway::dispatcher {

Status Core::status(Time now, std::size_t max_waiting) const {
    Status status{.time = std::max(now, now_), .failure = failure_.value_or("")};
    const IdVector<Timepoint, Time> earliest = windows_.project(status.time);
    std::vector<std::pair<Time, StepId>> pending;
    Time last_end;
    for (const StepId step : task_.steps()) {
        const StepRecord& entry = record_.steps[step];
        last_end = std::max(last_end, earliest[pddl::end_of(step)]);
        if (entry.is_under_way()) {
            status.running.push_back({entry.id, step, entry.start, earliest[pddl::end_of(step)]});
        } else if (!entry.is_over()) {
            pending.emplace_back(earliest[pddl::start_of(step)], step);
        }
    }
    status.finished = record_.count(StepRecord::Phase::finished);
    status.failed = record_.count(StepRecord::Phase::failed);
    status.pending = pending.size();
    status.projected_end = failure_ ? std::nullopt : std::optional(last_end);

    const std::span shown = std::span(pending).first(std::min(max_waiting, pending.size()));
    std::partial_sort(pending.begin(), pending.begin() + std::ssize(shown), pending.end());
    for (const auto& [time, step] : shown) {
        const Time latest = windows_.latest_start(step);
        status.waiting.push_back(
            {step, time, latest == Time::max() ? std::nullopt : std::optional(latest), explain_wait(step)});
    }
    return status;
}

std::string Core::explain_wait(StepId step) const {
    const Group group = guards_.group_of(step);
    if (!guards_.is_free(group)) {
        const Ordering& guard = guards_.first_unmet(group);
        const bool went_wrong = task_.is_of_step(guard.before) && monitor_.is_spoiled(pddl::step_of(guard.before));
        return fmt::format("waits for {} ({}){}", pddl::describe(task_, guard.before),
                           partialize::describe(task_, guard.reason), went_wrong ? ", which went wrong" : "");
    }
    const auto held = holds_.find(group);
    if (held == holds_.end()) {
        const std::optional<Time> due = agenda_.time_of(group);
        return due ? fmt::format("waits for its window to open at {}", due->text()) : "waits for the run to begin";
    }
    switch (held->second.kind) {
        case Hold::Kind::controller:
            return "waits for its controller to connect";
        case Hold::Kind::window:
            return fmt::format("waits for {}, or it would end too early",
                               pddl::describe(task_, held->second.trouble.awaited));
        default:
            return "is held: " + held->second.trouble.message;
    }
}

}  // namespace leeway::dispatcher
