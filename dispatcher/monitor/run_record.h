#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/core/decisions.h"
#include "leeway/model/flaw.h"
#include "leeway/model/schedule.h"

namespace leeway::dispatcher {

using model::StepId;
using stn::Time;

struct DispatchPlan;

struct StepRecord {
    // The state of a step. A step that a new plan omits is `dropped`.
    enum class Phase : std::uint8_t { pending, released, started, finished, failed, dropped };

    Phase phase = Phase::pending;  // A step is pending again while it waits for a retry.
    bool is_settled = false;       // Whether an operator has decided the step's outcome.
    bool is_queued = false;        // Whether its controller may begin it before its release: see `QueuedSteps`.
    bool has_estimate = false;     // Whether the last attempt has reported its remaining time.
    std::uint32_t attempts = 0;
    AttemptId id = 0;  // The id of the last attempt.
    Time start;        // The release time of the last attempt.
    Time end;          // The expected end, while the step is under way.
    // The start of an earlier attempt that other steps may have relied on. All attempts since count as one action.
    std::optional<Time> first_start;

    bool operator==(const StepRecord&) const = default;
    bool is_under_way() const { return phase == Phase::released || phase == Phase::started; }
    bool is_over() const {
        return phase == Phase::finished || phase == Phase::failed || (phase == Phase::dropped && attempts > 0);
    }
};

using Phase = StepRecord::Phase;

struct AttemptRecord {
    // What the attempt's controller reported, unless an operator's command came first.
    enum class Ending : std::uint8_t { none, finished, failed, cancelled, overruled };

    StepId step;
    Time duration;  // The duration as dispatched.
    Time start;
    Time end;  // Set once the attempt has an ending.
    Ending ending = Ending::none;
    bool counts_as_done = false;
    bool is_cancel_sent = false;
};

using Ending = AttemptRecord::Ending;

std::string_view name_of(AttemptRecord::Ending ending);
// Returns whether a repeated report contradicts the first report.
inline bool contradicts(AttemptRecord::Ending reported, AttemptRecord::Ending recorded) {
    return reported != recorded && recorded != AttemptRecord::Ending::overruled &&
           reported != AttemptRecord::Ending::cancelled;
}

// What is known of the steps that an open run has retired.
struct RetiredSteps {
    std::size_t count = 0;
    std::size_t finished = 0;
    std::size_t retries = 0;
    Time last_end;
    Time until = Time::min();     // The verdict on all up to this time is final.
    std::size_t left = 0;         // How many steps that were over the last retirement has left in the run.
    std::size_t left_in_log = 0;  // Likewise for the occurrences of the `ExecutionLog`.

    void add(const StepRecord& entry);
};

// What an open run's jobs add up to. The times are sums over the jobs that are done.
struct JobTotals {
    std::size_t added = 0;
    std::size_t done = 0;
    std::size_t failed = 0;
    std::size_t dropped = 0;
    std::size_t late = 0;
    double waiting = 0;  // From a job's arrival to its first release.
    double flow = 0;     // From a job's arrival to its end.
    double lateness = 0;

    std::size_t in_hand() const { return added - done - failed - dropped; }
    double mean_of(double sum) const { return done == 0 ? 0 : sum / static_cast<double>(done); }
};

// What has happened in a run.
struct RunRecord {
    IdVector<StepId, StepRecord> steps;
    std::vector<AttemptRecord> attempts;  // In the order of their ids.
    std::optional<Done> done;
    RetiredSteps retired;
    JobTotals jobs;
    std::size_t reorderings = 0;
    std::size_t replannings = 0;
    std::shared_ptr<const model::Task> revised_task;   // After a new plan: the task that has all of `steps`.
    std::shared_ptr<const DispatchPlan> revised_plan;  // Set after a new order or plan.

    const model::Task& task_or(const model::Task& first) const { return revised_task ? *revised_task : first; }
    bool has_attempt(AttemptId id) const { return id >= 1 && id <= std::ssize(attempts); }
    const AttemptRecord& attempt(AttemptId id) const { return attempts[static_cast<std::size_t>(id - 1)]; }
    AttemptRecord& attempt(AttemptId id) { return attempts[static_cast<std::size_t>(id - 1)]; }
    bool is_open(AttemptId id) const { return attempt(id).ending == AttemptRecord::Ending::none; }
    std::size_t count(StepRecord::Phase phase) const;
    // Returns the time of the last end so far.
    Time makespan() const;
};

// Returns the interval in which a finished step counts as having run. An instantaneous step counts at its report.
model::Interval executed_interval(const model::Task& task, const RunRecord& record, StepId step);

// Validates a run in which each step has finished, or was dropped before its release.
std::optional<model::Violation> validate_executed_plan(const model::Task& task, const RunRecord& record);

// Writes the finished steps as a plan, then comments on steps that failed, never reported, or were retried or settled.
// With `is_listed`, only the steps that pass it count.
std::string write_executed_plan(const model::Task& task, const RunRecord& record,
                                const std::function<bool(StepId)>& is_listed = {});

}  // namespace leeway::dispatcher
