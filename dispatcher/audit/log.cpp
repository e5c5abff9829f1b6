#include "leeway/dispatcher/audit/log.h"

#include <algorithm>
#include <map>

#include "leeway/pddl/describe.h"
#include "leeway/support/sorting.h"

namespace leeway::audit {

Log log_of(const std::string& name, const pddl::Task& task, const dispatcher::RunRecord& record,
           const trace::History& history) {
    Log log{name};
    for (trace::AttemptId id = 1; record.has_attempt(id); ++id) {
        const dispatcher::AttemptRecord& attempt = record.attempt(id);
        const bool was_reported = attempt.ending == dispatcher::AttemptRecord::Ending::finished;
        log.actions.push_back({.name = pddl::describe(task, attempt.step),
                               .start = attempt.start,
                               .end = record.is_open(id) ? std::nullopt : std::optional(attempt.end),
                               .has_failed = !record.is_open(id) && !attempt.counts_as_done,
                               .is_well_timed = was_reported && !history.attempt(id).was_out_of_touch});
    }
    for (const StepId step : task.steps()) {
        const dispatcher::StepRecord& entry = record.steps[step];
        if (entry.is_settled && entry.phase == dispatcher::StepRecord::Phase::finished &&
            (entry.attempts == 0 || !record.attempt(entry.id).counts_as_done)) {
            log.actions.push_back({pddl::describe(task, step), entry.start, entry.end, false, false});
        }
    }
    stable_sort_by(log.actions, &LoggedAction::start);
    if (const std::optional<trace::History::Break>& seen = history.first_break()) {
        log.breach = {
            .time = seen->time, .step = pddl::describe(task, record.attempt(seen->id).step), .message = seen->message};
    }
    if (record.replannings > 0) {
        log.notices.push_back(name + ": its plan was replaced on the way; it is held against the first plan and goal");
    }
    if (!history.readings().empty()) {
        log.notices.push_back(name + ": has readings or facts, which are left out here");
    }
    return log;
}

Matching match(const pddl::Task& task, const Log& log) {
    std::vector<StepId> order = task.steps().to_vector();
    stable_sort_by(order, [&](StepId step) { return task.plan.steps[step].start; });
    std::multimap<std::string, StepId> waiting;
    for (const StepId step : order) {
        waiting.emplace(pddl::describe(task, step), step);
    }
    Matching matching{IdVector<StepId, Performance>(task.step_count(), {.first_start = Time::max()})};
    for (const LoggedAction& action : log.actions) {
        const auto next = waiting.lower_bound(action.name);
        if (next == waiting.end() || next->first != action.name) {
            matching.unplanned.push_back(&action);
            continue;
        }
        Performance& performance = matching.steps[next->second];
        performance.first_start = std::min(performance.first_start, action.start);
        performance.last = action.has_finished() ? &action : nullptr;
        if (!action.has_failed) {
            waiting.erase(next);
        }
    }
    return matching;
}

}  // namespace leeway::audit
