#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/core/decisions.h"
#include "leeway/pddl/flaw.h"
#include "leeway/pddl/schedule.h"

namespace leeway::dispatcher {

using pddl::StepId;
using stn::Time;

struct DispatchPlan;

struct StepRecord {
    // One that a new plan does without is dropped.
    enum class Phase : std::uint8_t { pending, released, started, finished, failed, dropped };

    Phase phase = Phase::pending;  // It is pending again while it waits for a retry.
    bool is_settled = false;       // By an operator.
    std::uint32_t attempts = 0;
    AttemptId id = 0;  // Of the last attempt.
    Time start;        // When that was released.
    Time end;          // While it is under way, when it is expected to end.
    // If other steps may have built on the start of an earlier attempt, all attempts since count as one long action.
    std::optional<Time> first_start;

    bool operator==(const StepRecord&) const = default;
    bool is_under_way() const { return phase == Phase::released || phase == Phase::started; }
    bool is_over() const {
        return phase == Phase::finished || phase == Phase::failed || (phase == Phase::dropped && attempts > 0);
    }
};

struct AttemptRecord {
    // What its controller reported, unless an operator's ruling came first.
    enum class Ending : std::uint8_t { none, finished, failed, cancelled, overruled };

    StepId step;
    Time duration;  // As dispatched.
    Time start;
    Time end;  // Once it has an ending.
    Ending ending = Ending::none;
    bool counts_as_done = false;
    bool is_cancel_sent = false;
};

std::string_view name_of(AttemptRecord::Ending ending);
// Whether a repeated report says something else than the first.
inline bool contradicts(AttemptRecord::Ending reported, AttemptRecord::Ending recorded) {
    return reported != recorded && recorded != AttemptRecord::Ending::overruled &&
           reported != AttemptRecord::Ending::cancelled;
}

// What has happened in a run.
struct RunRecord {
    IdVector<StepId, StepRecord> steps;
    std::vector<AttemptRecord> attempts;  // In the order of their ids.
    std::optional<Done> done;
    std::size_t reorderings = 0;
    std::size_t replannings = 0;
    std::shared_ptr<const pddl::Task> revised_task;    // Once there is a new plan: the task that has all of `steps`.
    std::shared_ptr<const DispatchPlan> revised_plan;  // Once there is a new order or plan.

    const pddl::Task& task_or(const pddl::Task& first) const { return revised_task ? *revised_task : first; }
    bool has_attempt(AttemptId id) const { return id >= 1 && id <= std::ssize(attempts); }
    const AttemptRecord& attempt(AttemptId id) const { return attempts[static_cast<std::size_t>(id - 1)]; }
    AttemptRecord& attempt(AttemptId id) { return attempts[static_cast<std::size_t>(id - 1)]; }
    bool is_open(AttemptId id) const { return attempt(id).ending == AttemptRecord::Ending::none; }
    std::size_t count(StepRecord::Phase phase) const;
    // The last end so far.
    Time makespan() const;
};

// When a finished step counts as having run. An instantaneous one takes effect at its report.
pddl::Interval executed_interval(const pddl::Task& task, const RunRecord& record, StepId step);

// For a run in which each step has finished or was dropped unreleased.
std::optional<pddl::Violation> validate_executed_plan(const pddl::Task& task, const RunRecord& record);

// The finished steps as a plan. Comments follow on those that failed, never reported, or needed help.
std::string write_executed_plan(const pddl::Task& task, const RunRecord& record);

}  // namespace leeway::dispatcher
