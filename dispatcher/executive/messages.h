#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "leeway/dispatcher/core/decision_names.h"
#include "leeway/dispatcher/executive/jobs/job_messages.h"
#include "leeway/dispatcher/monitor/state_update.h"
#include "leeway/model/schedule.h"

// The executive's inputs and outputs.
namespace leeway::dispatcher {

using model::StepId;
using stn::Time;

// The version of the rules, which traces record. Raise it whenever the same inputs lead to other decisions (not texts).
inline constexpr std::int64_t rules_revision = 4;

// Only time has passed.
struct Tick {};

struct Started {
    AttemptId id = 0;
};

struct Progress {
    AttemptId id = 0;
    Time remaining;
};

struct Finished {
    AttemptId id = 0;
};

struct Failed {
    AttemptId id = 0;
    std::string reason;
};

// A report that an attempt has stopped, as asked.
struct Cancelled {
    AttemptId id = 0;
};

// An operator's command for the whole run.
struct RunCommand {
    enum class Kind : std::uint8_t {
        pause,  // Nothing is released, and all else goes on.
        resume,
        abort,  // Running steps are cancelled, and the run ends when they have answered.
    };

    Kind kind = Kind::pause;
    bool awaits_news = false;  // A pause for news that has already arrived. The run's outcome waits for it too.
};

// An operator's command for one step.
struct StepCommand {
    enum class Kind : std::uint8_t {
        cancel,
        retry,
        done,    // The step's effects apply, whatever its conditions.
        failed,  // The step has failed permanently.
    };

    Kind kind = Kind::cancel;
    StepId step;
};

// Whether a controller is available for these steps. A step that is not covered is held, so that its conditions are
// checked when it can really begin. All steps are covered at first.
struct Coverage {
    std::vector<StepId> steps;
    bool is_covered = true;
};

// Ends the run now, whatever is still under way.
struct Stop {
    enum class Cause : std::uint8_t { no_way_forward, cancelled };

    Cause cause = Cause::no_way_forward;
    std::string reason;
};

// A new order for the steps that are not over, as a schedule. Only the order of its events counts, and events that have
// happened meanwhile are skipped. It is rejected if the rest is not valid from the current state.
// In an open run it has only the steps that take a resource, and gives the order of their turns.
struct Reordering {
    std::vector<std::pair<StepId, model::Interval>> steps;
    // Whether the order only lets other steps pass held or late steps. It is then validated as if those had no problem.
    bool passes_troubles = false;
};

// A new plan that replaces all steps that have not begun or have failed. It is rejected unless valid from the current
// state. Running steps go on. A line that repeats one, or a step released after `since`, is not released again.
struct Replanning {
    std::string plan;                 // The plan's text, as a planner prints it.
    Time since;                       // The run time of the plan's time 0.
    std::optional<std::string> goal;  // A PDDL condition, in place of the goal so far.
    std::vector<StepId> to_stop;      // Running steps to cancel. They keep their resources until they stop.
    // How many dispatches the plan's author knew of. Times alone cannot tell for dispatches exactly at `since`.
    std::optional<AttemptId> known_dispatches;
};

// Steps to append to the run's own. They must be a valid plan from the state that those will leave, and leave the goal
// true. Their times only give their order. Each waits only for the last steps that use the same facts and levels.
struct Extension {
    std::string plan;  // The plan's text, as a planner prints it.
};

// A proposal to queue a pending step behind a running attempt, and behind the steps that are queued there already. See
// `QueuedSteps`. It is rejected unless `Executive::may_queue`.
struct Queuing {
    AttemptId id = 0;
    StepId step;
};

// The step is not released until `delay` after an event of `other`, or after time 0 if `other` is invalid.
struct ChosenWait {
    enum class After : std::uint8_t {
        start,
        end,
        start_until_end,  // The wait also ends when `other` does.
    };

    StepId step;
    Time delay;
    StepId other;
    After after = After::start;
};

// The waits of probabilistic dispatch, in place of the last ones. They can only delay releases. A new order or plan
// ends them.
struct ChosenWaits {
    std::vector<ChosenWait> waits;
};

using Input = std::variant<Tick, Started, Progress, Finished, Failed, Cancelled, StateUpdate, RunCommand, StepCommand,
                           Coverage, Stop, Reordering, Replanning, Extension, AddJob, JobCommand, Retirement, JobPlan,
                           Queuing, ChosenWaits>;

struct Dispatch {
    AttemptId id = 0;
    StepId step;
    Time time;
    Time duration;
    std::optional<Time> latest_end;  // A later end endangers a deadline, or an action that must outlast this one.
    AttemptId queued_behind = 0;     // The attempt whose controller may have begun this one. A trace does not keep it.
};

// The confirmation that an attempt's end is recorded.
struct Ack {
    AttemptId id = 0;
    Time end;                 // The end's timestamp, which may be a little after its report.
    bool is_spoiled = false;  // The attempt was reported as finished, but broke a condition, so it has failed.
};

// The answer to an invalid input, which has changed nothing.
struct Rejection {
    std::string message;
    std::optional<RefusalCause> cause = std::nullopt;  // A trace does not keep it.
};

// A notice that an earlier warning no longer applies.
struct Withdrawal {
    Warning warning;
};

// A notice that nothing more is released. The run ends with this outcome once all cancels have been answered.
struct Halt {
    Outcome outcome = Outcome::failed;
    std::string reason;
};

// A notice that a new order or plan is in force. Releases resume with the next input, so Coverage can come first.
struct Revised {
    bool is_new_plan = false;
    std::size_t added = 0;  // The number of new steps. Their ids follow the old ones.
    std::size_t dropped = 0;
    std::optional<Time> projected_end;  // Nothing for an `Extension` or a job, which does not look at the whole plan.

    bool is_extension() const { return !projected_end; }
};

using Output = std::variant<Dispatch, Cancel, Ack, Rejection, Warning, Withdrawal, Halt, Done, Revised, JobStatus>;

// Returns a text such as "a new plan adds 2 actions and drops 3; the projected end is 80.000".
std::string describe(const Revised& revised);

// Returns whether the news is of a fluent, and not of a fact.
inline bool is_reading(const model::Task& task, const StateUpdate& news) {
    return news.variable.valid() && task.variables.is_fluent(news.variable);
}
// Returns the fluent or the fact, such as "(fuel truck)".
std::string subject_of(const model::Task& task, const StateUpdate& news);

// Returns a text such as "at 12.000, (drive a b) failed".
std::string at_time(Time time, const std::string& message);

}  // namespace leeway::dispatcher
