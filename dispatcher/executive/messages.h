#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "leeway/dispatcher/core/decision_names.h"
#include "leeway/dispatcher/monitor/state_update.h"
#include "leeway/pddl/schedule.h"

// What goes into the dispatcher's executive, and what comes out.
namespace leeway::dispatcher {

using pddl::StepId;
using stn::Time;

// Traces record it. Raise it with any change that makes the same inputs lead to other decisions, wording aside.
inline constexpr std::int64_t rules_revision = 2;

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

// It has stopped, as asked.
struct Cancelled {
    AttemptId id = 0;
};

// An operator's word on the whole run.
struct RunCommand {
    enum class Kind : std::uint8_t {
        pause,  // Nothing is released, and all else goes on.
        resume,
        abort,  // What is under way is cancelled, and the run ends when that has answered.
    };

    Kind kind = Kind::pause;
    bool awaits_news = false;  // A pause for news that has arrived already. The verdict waits for that too.
};

// An operator's word on one step.
struct StepCommand {
    enum class Kind : std::uint8_t {
        cancel,
        retry,
        done,    // Its effects apply, whatever its conditions.
        failed,  // For good.
    };

    Kind kind = Kind::cancel;
    StepId step;
};

// Whether someone is there to take these steps. One that is not covered is held, so that it is judged when it can
// really begin. All are covered at first.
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

// Another order for the steps that are not over, as a schedule of them. Only the order of its events counts, and
// those that have happened meanwhile are passed over. If the rest is not valid from the present state, it is rejected.
struct Reordering {
    std::vector<std::pair<StepId, pddl::Interval>> steps;
    // It lets others past what is held or late, so it need be valid only as if those troubles were gone.
    bool passes_troubles = false;
};

// Another plan in place of all that has not begun, or has failed; likewise checked. Steps under way go on, and a line
// that repeats one of them, or one that was released after `since`, is not released again.
struct Replanning {
    std::string plan;                 // As a planner prints it.
    Time since;                       // Its time 0.
    std::optional<std::string> goal;  // A PDDL condition, in place of the goal so far.
    std::vector<StepId> to_stop;      // Under way. What they hold stays held until they have stopped.
    // How many dispatches its maker knew of. Times alone cannot tell for those at the very instant `since`.
    std::optional<AttemptId> known_dispatches;
};

using Input = std::variant<Tick, Started, Progress, Finished, Failed, Cancelled, StateUpdate, RunCommand, StepCommand,
                           Coverage, Stop, Reordering, Replanning>;

struct Dispatch {
    AttemptId id = 0;
    StepId step;
    Time time;
    Time duration;
    std::optional<Time> latest_end;  // An end after this endangers a deadline, or an action that has to outlast it.
};

// An end is recorded.
struct Ack {
    AttemptId id = 0;
    Time end;                 // Its stamp, which may be a little after its report.
    bool is_spoiled = false;  // It was reported as finished, but broke a condition and so counts as failed.
};

// The input made no sense, and changed nothing.
struct Rejection {
    std::string message;
};

// What an earlier warning said is no longer so.
struct Withdrawal {
    Warning warning;
};

// Nothing more is released, and the run ends so once what is under way has answered its cancel.
struct Halt {
    Outcome outcome = Outcome::failed;
    std::string reason;
};

// A new order or plan is in force. Its releases begin with the next input, so that coverage can come before them.
struct Revised {
    bool is_new_plan = false;
    std::size_t added = 0;  // Steps, numbered after the others.
    std::size_t dropped = 0;
    Time projected_end;
};

using Output = std::variant<Dispatch, Cancel, Ack, Rejection, Warning, Withdrawal, Halt, Done, Revised>;

// "a new plan adds 2 actions and drops 3; the projected end is 80.000"
std::string describe(const Revised& revised);

}  // namespace leeway::dispatcher
