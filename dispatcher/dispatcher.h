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

// Begin this action now. Names are in lower case.
struct Release {
    AttemptId id = 0;
    std::string action;
    std::vector<std::string> args;
    std::string text;                     // "(drive truck a b)"
    stn::Time time;                       // On record: it may be a few gaps after `now`, and is not to be waited for.
    stn::Time duration;                   // As planned.
    std::optional<stn::Time> latest_end;  // A later end endangers a deadline, or an action that has to outlast it.
};

struct Decisions {
    std::vector<Release> releases;
    std::vector<Cancel> cancels;  // Answer each with `cancelled`, or with how the action has ended.
    std::vector<Warning> warnings;
    std::vector<Warning> withdrawn;       // Earlier warnings that are no longer so.
    std::vector<std::string> rejections;  // Why a report or a command has changed nothing.
};

// One run of a plan. It has no clock, thread, socket or file: the same calls give the same decisions. So it keeps no
// trace, and neither re-orders nor replans. One thread at a time may use it.
//
// Reports and commands are only noted. `step` takes them in order, as of its time, and releases nothing before it has
// taken them all.
class Dispatcher {
public:
    explicit Dispatcher(Plan plan);
    Dispatcher(Dispatcher&& other) noexcept;
    Dispatcher& operator=(Dispatcher&& other) noexcept;
    ~Dispatcher();

    // The first call begins the run. A time before that of the last call counts as that one.
    [[nodiscard]] Decisions step(stn::Time now);
    // When `step` is due even if nothing is reported; calling it sooner does no harm.
    std::optional<stn::Time> next_wake() const;

    // Reports, as in the protocol. A repeat does no harm. These throw InputError for an id that was never released.
    void started(AttemptId id);  // What has to overlap an action waits for this.
    void progress(AttemptId id, stn::Time remaining);
    void finished(AttemptId id);
    void failed(AttemptId id, std::string reason);
    void cancelled(AttemptId id);
    // "(fuel truck)" and "(open door)". These throw InputError for what the domain and the problem do not have.
    void reading(std::string_view fluent, double value);
    void fact(std::string_view fact, bool value);
    // A value that was measured `age` before the time of the next `step`. These also throw for a negative age.
    void past_reading(std::string_view fluent, double value, stn::Time age);
    void past_fact(std::string_view fact, bool value, stn::Time age);

    // An operator's commands.
    void pause();
    void resume();
    void retry(AttemptId id);  // Throws InputError unless an earlier `step` has left its action failed.
    void abort();              // What is under way is cancelled, and the run ends when that has answered.
    void give_up();            // The run fails at once, whatever is under way.

    // Why nothing more will happen without a reading, a fact or a command.
    const std::optional<std::string>& obstacle() const;
    // Set once the run is over.
    const std::optional<Done>& done() const;
    // For people: how the step "(drive truck a b)" stands, and why it waits. Throws InputError if there is none.
    std::string explain(std::string_view step) const;
    // What has been executed so far, as a PDDL plan.
    std::string executed_plan() const;

private:
    struct Run;

    std::unique_ptr<Run> run_;
};

}  // namespace leeway::dispatcher
