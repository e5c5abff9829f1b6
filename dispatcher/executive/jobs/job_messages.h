#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/stn/time.h"
#include "leeway/support/errors.h"

// The inputs and outputs of an open run, which takes jobs until it is closed.
namespace leeway::dispatcher {

inline constexpr std::size_t max_job_name_bytes = 100;
inline constexpr std::size_t max_job_bytes = std::size_t{128} << 10U;
inline constexpr std::size_t max_job_steps = 1000;
inline constexpr std::size_t max_jobs_in_hand = 10'000;
inline constexpr std::size_t max_steps_in_hand = 500'000;
// How many jobs that are over keep their names and answers.
inline constexpr std::size_t remembered_jobs = 10'000;

// An agent gets no further goal while so many that are as urgent wait for it. Only those have to be planned again when
// something changes.
inline constexpr std::size_t max_waiting_per_agent = 3;

// A job. Its plan, if it brings one, must be valid in the state that the accepted work will leave. The plan's times
// only give its order.
struct AddJob {
    std::string name;
    std::string objects;
    std::string init;
    std::string goal;
    std::string plan;
    std::optional<stn::Time> due;
    std::int64_t priority = 0;  // A higher one goes first.
};

// A planner's answer for a job that has brought no plan. If `reason` and `awaited` are empty, `plan` is a plan as in
// `AddJob`, or is empty since the goal needs no steps.
struct JobPlan {
    std::string name;
    std::string plan;
    std::string reason;                // Why there is no plan.
    std::vector<std::string> awaited;  // The agents that could do the job, if they had less work waiting.
    bool is_last_try = false;          // A plan that is not valid is then not rejected, but counts as a `reason`.
    bool is_out_of_time = false;       // It only tells when to try again, so a trace does not keep it.
};

struct JobCommand {
    enum class Kind : std::uint8_t {
        drop,      // Takes back what the job has not begun, from the first point at which it can safely stop.
        withdraw,  // The agent begins no further job.
        restore,
        close,  // No further job is taken, and the run ends with its work.
        prioritize,
    };

    Kind kind = Kind::drop;
    std::string name;  // The job or the agent.
    std::int64_t priority = 0;

    bool names_job() const { return kind == Kind::drop || kind == Kind::prioritize; }
};

inline constexpr auto job_command_names =
    std::to_array<std::string_view>({"drop", "withdraw", "restore", "close", "prioritize"});

// Why a request about jobs is refused, for a program to act on.
enum class RefusalCause : std::uint8_t {
    not_open,  // The run has one plan.
    closed,    // The run is closed, is being stopped, or is over.
    invalid_job,
    too_large,
    name_taken,
    too_many_jobs,
    unknown_job,
    unknown_agent,
    job_done,  // It is too late to drop the job.
};

inline constexpr auto refusal_cause_names =
    std::to_array<std::string_view>({"not_open", "closed", "invalid_job", "too_large", "name_taken", "too_many_jobs",
                                     "unknown_job", "unknown_agent", "job_done"});

inline std::string_view name_of(RefusalCause cause) {
    return refusal_cause_names.at(static_cast<std::size_t>(cause));
}

// An error in a job whose cause is more particular than `invalid_job`.
struct JobError : InputError {
    JobError(RefusalCause why, const std::string& message) : InputError(message), cause(why) {}

    RefusalCause cause;
};

// Validates what has ended, so that `Executive::save_work_in_hand` can leave it out.
struct Retirement {};

enum class JobState : std::uint8_t { waiting, running, done, failed, dropped };

inline constexpr auto job_state_names =
    std::to_array<std::string_view>({"waiting", "running", "done", "failed", "dropped"});

inline std::string_view name_of(JobState state) {
    return job_state_names.at(static_cast<std::size_t>(state));
}

// A job as it stands. As an output, it answers an `AddJob` or a drop, or tells that the state or `is_late` has changed,
// or that the job has got a plan, lost it, or cannot have one.
struct JobStatus {
    std::string name;
    JobState state = JobState::waiting;
    bool is_over = false;  // A job that has failed is not, for as long as an operator can still retry its step.
    bool is_late = false;  // It has missed its due time, or is certain to.
    std::string agent;     // The object that most of its steps name. Empty while it has no plan.
    std::int64_t priority = 0;
    std::optional<stn::Time> due;
    stn::Time added;
    std::optional<stn::Time> begun;
    std::optional<stn::Time> end;  // Expected until the job is over, and unset if it waits for a plan or a failed step.
    std::string reason;            // Why it waits, has failed or was dropped.
};

// Returns a text such as "the job 'order7' has failed: ...".
std::string describe(const JobStatus& job);

}  // namespace leeway::dispatcher
