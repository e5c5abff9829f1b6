#include "leeway/dispatcher/executive/run_completion.h"

#include <algorithm>
#include <utility>

#include "leeway/dispatcher/executive/timing/unmet_timing_constraints.h"
#include "leeway/dispatcher/monitor/execution_validator.h"
#include "leeway/support/assertion.h"

namespace leeway::dispatcher {

std::optional<Done> RunCompletion::review(const RunView& run, bool may_finish, std::size_t next_literal,
                                          Time next_clock_event) {
    if (const std::optional<Halt>& halt = run.ledger.halt()) {
        return Done{halt->outcome, halt->reason};
    }
    if (const auto& unplanned = run.jobs.unplanned().all(); !unplanned.empty() && done_ == run.task.step_count()) {
        if (std::ranges::all_of(unplanned, [](const auto& entry) { return entry.second.planning->is_blocked; })) {
            obstacle_ = describe(unplanned.begin()->second.status);
        }
        return std::nullopt;
    }
    if (may_finish && done_ == run.task.step_count()) {
        return validate_finished_run(run);
    }
    const bool awaits_literal =
        !run.ledger.has_failures() && !run.decider.has_holds() && next_clock_event != Time::max();
    if (run.suspension || awaits_literal || run.decider.find_hold(WaitReason::Kind::controller) != nullptr ||
        run.decider.has_release_ahead(run.now, next_literal)) {
        return std::nullopt;
    }
    const Trouble* held = run.decider.find_hold(WaitReason::Kind::condition);
    held = held != nullptr ? held : run.decider.find_hold(WaitReason::Kind::withdrawn);
    obstacle_ = run.ledger.first_failure().value_or(held != nullptr ? held->message : "nothing more can be released");
    return run.ledger.is_hopeless(run.plan.policy.expects_new_plans) ? std::optional(Done{Outcome::failed, *obstacle_})
                                                                     : std::nullopt;
}

// Success is decided by validating the whole execution. An unmet goal is only an obstacle, since news may yet meet it.
std::optional<Done> RunCompletion::validate_finished_run(const RunView& run) {
    if (const std::optional<std::string> failure = run.ledger.first_failure()) {
        return Done{Outcome::failed, *failure};
    }
    if (const std::optional<std::string>& failure = run.jobs.first_failure()) {
        return Done{Outcome::failed, *failure};
    }
    if (std::optional<model::Violation> unmet = monitor_->check_goal(run.now)) {
        obstacle_ = std::move(unmet->message);
        return std::nullopt;
    }
    const ExecutionLog& log = monitor_->execution_log();
    if (const std::optional<model::Violation> violation =
            log.is_plain() ? validate_executed_plan(run.task, run.record) : log.validate(run.record.makespan())) {
        return Done{Outcome::failed, at_time(violation->time, violation->message)};
    }
    const std::optional<std::string> unmet = find_unmet_timing_constraint(run.task, run.plan.policy, run.record);
    return Done{unmet ? Outcome::failed : Outcome::success, unmet.value_or("")};
}

Done RunCompletion::outcome_of(const RunView& run, const Stop& stop) const {
    if (const std::optional<Halt>& halt = run.ledger.halt()) {
        return {halt->outcome, halt->reason};
    }
    if (stop.cause == Stop::Cause::cancelled) {
        return {Outcome::cancelled, at_time(run.now, stop.reason)};
    }
    return {Outcome::failed, run.ledger.first_failure().value_or(at_time(run.now, obstacle_.value_or(stop.reason)))};
}

void RunCompletion::count_steps(const RunRecord& record) {
    under_way_ = record.count(Phase::released) + record.count(Phase::started);
    done_ = record.count(Phase::finished) + record.count(Phase::dropped);
}

void RunCompletion::check_invariants(const RunRecord& record) const {
    assert_that(under_way_ == record.count(Phase::released) + record.count(Phase::started) &&
                    done_ == record.count(Phase::finished) + record.count(Phase::dropped),
                "the counts of steps match the record");
}

}  // namespace leeway::dispatcher
