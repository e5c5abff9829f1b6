#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/dispatcher/core/decisions.h"
#include "leeway/dispatcher/plan.h"
#include "leeway/stn/time.h"

// Public. The dispatcher, for a loop of your own. All times are in plan units, from the beginning of the run.
namespace leeway::dispatcher {

// A command to begin an action now. Names are in lower case.
struct Release {
    AttemptId id = 0;
    std::string action;
    std::vector<std::string> args;
    std::string text;                     // "(drive truck a b)"
    stn::Time time;                       // The recorded time. It may be a few gaps after `now`; do not wait for it.
    stn::Time duration;                   // The planned duration.
    std::optional<stn::Time> latest_end;  // A later end endangers a deadline, or an action that has to outlast it.
};

struct Decisions {
    std::vector<Release> releases;
    std::vector<Cancel> cancels;  // Answer each with `cancelled`, or report how the action has ended.
    std::vector<Warning> warnings;
    std::vector<Warning> withdrawn;       // Earlier warnings that no longer apply.
    std::vector<std::string> rejections;  // Reasons why a report or a command was rejected.
};

// One run of a plan. A Dispatcher has no clock, thread, socket or file: the same calls give the same decisions. It
// therefore keeps no trace, and neither re-orders nor replans. Only one thread at a time may use it.
//
// Reports and commands are only queued. `step` applies them in order, at its own time, and releases nothing until it
// has applied them all.
class Dispatcher {
public:
    explicit Dispatcher(Plan plan);
    Dispatcher(Dispatcher&& other) noexcept;
    Dispatcher& operator=(Dispatcher&& other) noexcept;
    ~Dispatcher();

    // Advances the run; the first call begins it. An earlier time than the last call's counts as that time.
    [[nodiscard]] Decisions step(stn::Time now);
    // Returns when `step` must be called even if nothing is reported. Calling `step` sooner is harmless.
    std::optional<stn::Time> next_wake() const;

    // Reports, as in the protocol. A repeat is harmless. Each throws InputError for an id that was never released.
    void started(AttemptId id);  // Actions that must overlap this action wait for this report.
    void progress(AttemptId id, stn::Time remaining);
    void finished(AttemptId id);
    void failed(AttemptId id, std::string reason);
    void cancelled(AttemptId id);
    // Reports the value of a fluent, such as "(fuel truck)", or of a fact, such as "(open door)". Both throw InputError
    // for a name that the domain and the problem do not have.
    void reading(std::string_view fluent, double value);
    void fact(std::string_view fact, bool value);
    // Reports a value measured `age` before the time of the next `step`. Both also throw for a negative age.
    void past_reading(std::string_view fluent, double value, stn::Time age);
    void past_fact(std::string_view fact, bool value, stn::Time age);

    // An operator's commands.
    void pause();
    void resume();
    void retry(AttemptId id);  // Throws InputError unless the action is failed as of the last `step`.
    void abort();              // Cancels the running actions. The run ends when they have all answered.
    void give_up();            // Fails the run at once, even if actions are running.

    // Returns why the run cannot go on without a reading, a fact or a command.
    const std::optional<std::string>& obstacle() const;
    // Returns the outcome once the run is over.
    const std::optional<Done>& done() const;
    // Describes a step such as "(drive truck a b)", and why it waits. Throws InputError for an unknown step.
    std::string explain(std::string_view step) const;
    // Returns what has been executed so far, as a PDDL plan.
    std::string executed_plan() const;

private:
    struct Run;

    std::unique_ptr<Run> run_;
};

}  // namespace leeway::dispatcher
