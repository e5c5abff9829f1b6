#pragma once

#include <memory>
#include <optional>
#include <stop_token>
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

// When an action that has not been released may start, if all others take the time that is now expected of them.
struct StartWindow {
    std::string text;                 // "(drive truck a b)"
    stn::Time earliest;               // It is not released before this.
    std::optional<stn::Time> latest;  // A later start loses a deadline. Nothing if no deadline depends on it.

    bool is_missed() const { return latest && *latest < earliest; }
};

struct Repair;

struct RunOptions {
    // The path of a trace to write, which must not hold anything yet. `leeway replay` and `leeway report` open it, and
    // `Dispatcher::restore` goes on from it. Empty for no trace.
    std::string trace;
    std::shared_ptr<const Repair> repair;  // From `repair_with`, in leeway::repair. Null for no repair.
};

// A search for a new order or plan, from a copy of the run's state. Copies of it share one result.
class RepairSearch {
public:
    // Searches, and may call the planner. Call it once, on any thread, while the run goes on.
    void run(const std::stop_token& stop = {}) const;

private:
    friend class Dispatcher;
    struct State;

    explicit RepairSearch(std::shared_ptr<State> state);

    std::shared_ptr<State> state_;
};

// An attempt that a restored trace has released, and not seen end. Its robot may never have got the release.
struct RestoredAttempt {
    Release release;
    bool is_started = false;     // The trace has a `started` or `progress` report for it.
    bool is_cancelling = false;  // The trace has a cancel for it, which its robot may never have got either.
};

struct Decisions {
    std::vector<Release> releases;
    std::vector<Cancel> cancels;  // Answer each with `cancelled`, or report how the action has ended.
    std::vector<Warning> warnings;
    std::vector<Warning> withdrawn;       // Earlier warnings that no longer apply.
    std::vector<std::string> rejections;  // Reasons why a report or a command was rejected.
    std::vector<std::string> revisions;   // Descriptions of a new order or plan that is now in force.
    // A search that is due. Run it, and then pass it to `searched`. No other search is given out until then.
    std::optional<RepairSearch> search;
};

// One run of a plan. A Dispatcher has no clock, thread or socket, and no file but its trace: the same calls and search
// results give the same decisions. Only one thread at a time may use it.
//
// Reports and commands are only queued. `step` applies them in order, at its own time, and releases nothing until it
// has applied them all.
class Dispatcher {
public:
    explicit Dispatcher(Plan plan);
    // Throws InputError for a path that cannot be used, and EnvironmentError if the trace cannot be written.
    Dispatcher(Plan plan, const RunOptions& options);
    // Goes on with the run in `options.trace`, which a Dispatcher must have written. The trace has the plan and its
    // configuration. Before the first `step`, repeat the reports of any `step` that did not return, and give fresh
    // readings. Throws InputError for any other file, and for a planner if the run began without one. Throws
    // EnvironmentError if the trace cannot be written, or is in use.
    static Dispatcher restore(const RunOptions& options);
    Dispatcher(Dispatcher&& other) noexcept;
    Dispatcher& operator=(Dispatcher&& other) noexcept;
    ~Dispatcher();

    // Advances the run; the first call begins it. An earlier time than the last call's counts as that time.
    // A trace is synced before the decisions are returned. If that fails, this call and all later ones throw
    // EnvironmentError: destroy the Dispatcher, and `restore` the run once the fault is mended.
    [[nodiscard]] Decisions step(stn::Time now);
    // Returns when `step` must be called even if nothing is reported. Calling `step` sooner is harmless.
    std::optional<stn::Time> next_wake() const;
    // Returns the time of the last `step`, or of a restored trace's last record. Your clock must go on from there.
    stn::Time time() const;

    // Returns the attempts from before `restore` that are still under way. `step` does not release them again.
    std::vector<RestoredAttempt> restored_attempts() const;
    // Returns whether an attempt that its robot never began is safe to begin, as of the last `step`. It is not before
    // the first `step`, while reports are queued, or in a pause. Throws InputError for an id that was never released.
    bool may_begin(AttemptId id);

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
    // Reports that the search's `run` has returned. Throws InputError unless the run is waiting for this search.
    void searched(const RepairSearch& search);

    // An operator's commands.
    void pause();
    void resume();
    void retry(AttemptId id);  // Throws InputError unless the action is failed as of the last `step`.
    void abort();              // Cancels the running actions. The run ends when they have all answered.
    void give_up();            // Fails the run at once, even if actions are running.

    // Returns why the run cannot go on without a reading, a fact or a command. Empty while a search is out.
    const std::optional<std::string>& obstacle() const;
    // Returns the outcome once the run is over.
    const std::optional<Done>& done() const;
    // Describes a step such as "(drive truck a b)", and why it waits. Throws InputError for an unknown step.
    std::string explain(std::string_view step) const;
    // Returns each pending action's window as of the last `step`, by earliest start. It takes a pass over the plan.
    std::vector<StartWindow> windows() const;
    // Returns what has been executed so far, as a PDDL plan.
    std::string executed_plan() const;

private:
    friend class ExtendedDispatcher;
    struct Run;

    explicit Dispatcher(std::unique_ptr<Run> run);

    std::unique_ptr<Run> run_;
};

}  // namespace leeway::dispatcher
