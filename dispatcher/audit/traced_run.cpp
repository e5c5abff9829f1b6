#include "leeway/dispatcher/audit/traced_run.h"

#include <algorithm>

#include "leeway/dispatcher/audit/timing.h"
#include "leeway/dispatcher/executive/timing/unmet_timing_constraints.h"
#include "leeway/dispatcher/monitor/execution_validator.h"
#include "leeway/model/describe.h"
#include "leeway/support/sorting.h"

namespace leeway::audit {

using dispatcher::AttemptId;
using dispatcher::ExecutionValidator;
using Phase = dispatcher::StepRecord::Phase;

TracedRun::TracedRun(const model::Task& task, const dispatcher::DispatchPlan& plan, trace::Storage& storage,
                     const Observer& observer)
    : player_(task, plan, storage, trace::Player::Mode::follow), revised_(task, plan), log_{storage.name()} {
    const Time noise = waiting_noise(plan);
    std::optional<Time> last_news;
    Time last_revision;
    matching_.steps.resize(task.step_count());
    while (const trace::Record* next = player_.peek()) {
        const trace::Record entry = *next;
        player_.play_next();
        const auto* turn = std::get_if<trace::Turn>(&entry.body);
        last_news =
            turn != nullptr && std::holds_alternative<dispatcher::StateUpdate>(turn->input) ? entry.time : last_news;
        last_revision = revised_.follow(record()) ? entry.time : last_revision;
        matching_.steps.resize(record().steps.size(), {.added_at = last_revision});
        for (const dispatcher::Output& decision :
             turn != nullptr ? std::span(turn->decisions) : std::span<const dispatcher::Output>()) {
            const auto* order = std::get_if<dispatcher::Dispatch>(&decision);
            if (order != nullptr && record().steps[order->step].attempts == 1) {
                const bool follows_news = last_news && order->time <= *last_news + noise;
                matching_.steps[order->step].held_until = follows_news ? order->time : last_revision;
            }
        }
        if (observer) {
            observer(entry, player_.executive());
        }
    }
    list_attempts();
    if (const std::string notice = player_.reader().notice(); !notice.empty()) {
        log_.notices.push_back(notice);
    }
}

void TracedRun::list_attempts() {
    const dispatcher::RunRecord& run = record();
    std::vector<std::pair<StepId, LoggedAction>> attempts;
    for (AttemptId id = 1; run.has_attempt(id); ++id) {
        const dispatcher::AttemptRecord& attempt = run.attempt(id);
        const bool was_reported = attempt.ending == dispatcher::AttemptRecord::Ending::finished;
        attempts.emplace_back(attempt.step,
                              LoggedAction{.name = model::describe(task(), attempt.step),
                                           .start = attempt.start,
                                           .end = run.is_open(id) ? std::nullopt : std::optional(attempt.end),
                                           .has_failed = !run.is_open(id) && !attempt.counts_as_done,
                                           .is_well_timed = was_reported && !history().attempt(id).was_disconnected});
    }
    for (const StepId step : task().steps()) {
        const dispatcher::StepRecord& entry = run.steps[step];
        matching_.steps[step].is_dropped = entry.phase == Phase::dropped;
        if (entry.is_settled && entry.phase == Phase::finished &&
            (entry.attempts == 0 || !run.attempt(entry.id).counts_as_done)) {
            attempts.emplace_back(step,
                                  LoggedAction{model::describe(task(), step), entry.start, entry.end, false, false});
        }
    }
    stable_sort_by(attempts, [](const auto& attempt) { return attempt.second.start; });
    log_.actions.reserve(attempts.size());  // The matching points into this vector.
    for (auto& [step, attempt] : attempts) {
        const LoggedAction& action = log_.actions.emplace_back(std::move(attempt));
        StepExecution& execution = matching_.steps[step];
        execution.first_start = std::min(execution.first_start, action.start);
        execution.last = action.has_finished() ? &action : execution.last;
    }
}

// Validates the events and news that the run's model received, in the order in which they really happened.
std::optional<LoggedViolation> TracedRun::validate() const {
    const dispatcher::RunRecord& run = record();
    const dispatcher::ExecutionLog& executed = player_.executive().monitor().execution_log();
    const bool is_complete = run.count(Phase::finished) + run.count(Phase::dropped) == run.steps.size();
    const LoggedAction* open = log_.first_open();
    const Time horizon = std::max(history().last_time(), log_.horizon());
    std::optional<model::Violation> violation;
    if (is_complete && executed.is_plain()) {
        violation = dispatcher::validate_executed_plan(task(), run);
    } else {
        using Coincidence = ExecutionValidator::Coincidence;
        ExecutionValidator validator(task(), executed.for_validation(task()),
                                     is_complete ? Coincidence::invalid : Coincidence::in_order);
        violation = open != nullptr ? validator.follow(horizon) : validator.conclude(run.makespan());
    }
    if (violation) {
        return LoggedViolation{*violation, violation->step.valid() ? model::describe(task(), violation->step) : ""};
    }
    if (open != nullptr) {
        return LoggedViolation{{.time = horizon, .message = open->name + " never ended"}, open->name};
    }
    const std::optional<std::string> unmet =
        is_complete ? dispatcher::find_unmet_timing_constraint(task(), player_.executive().policy(), run)
                    : std::nullopt;
    return unmet ? std::optional(LoggedViolation{{.time = run.makespan(), .message = *unmet}}) : std::nullopt;
}

std::optional<LoggedViolation> TracedRun::find_logged_violation() const {
    std::optional<LoggedViolation> found = validate();
    const std::vector<LoggedViolation> seen = breaking_violations(false);
    if (!seen.empty() && (!found || found->action.empty() || seen.front().time < found->time)) {
        return seen.front();
    }
    const std::optional<dispatcher::Done>& done = record().done;
    if (!found && done && done->outcome != dispatcher::Outcome::success) {
        return LoggedViolation{{.time = history().last_time(), .message = done->reason}};
    }
    return found;
}

std::vector<LoggedViolation> TracedRun::breaking_violations(bool are_overcome) const {
    std::vector<LoggedViolation> violations;
    for (const trace::History::Break& seen : history().breaks()) {
        const StepId step = record().attempt(seen.id).step;
        const Phase phase = record().steps[step].phase;
        if ((phase == Phase::finished || phase == Phase::dropped) == are_overcome) {
            violations.push_back({{step, seen.time, "", seen.message}, model::describe(task(), step)});
        }
    }
    return violations;
}

}  // namespace leeway::audit
