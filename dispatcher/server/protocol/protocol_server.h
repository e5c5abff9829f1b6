#pragma once

#include <optional>
#include <set>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "leeway/dispatcher/server/protocol/controller_queues.h"
#include "leeway/dispatcher/server/protocol/operator_handler.h"

namespace leeway::dispatcher {

// The dispatcher's side of the protocol: turns received lines into the engine's inputs, and its decisions into lines
// to send. It has no clock, socket or random numbers, so a test can reproduce any network fault.
//
// This class groups lines into batches, and routes each to its handler. A part uses only the parts declared before it.
class ProtocolServer {
public:
    // The task and the plan must outlive the server. Throws InputError for a bad speed or patience.
    ProtocolServer(const model::Task& task, const DispatchPlan& plan, RunSettings settings)
        : run_(task, plan, std::move(settings)) {}

    // Handles events that arrived together. News is applied before the releases that earlier lines of its connection
    // allow. `handle` and `advance` do nothing once `is_over()`.
    void handle(WallTime now, std::span<const LinkEvent> events);
    void advance(WallTime now);
    // Lets an open run retire what is over, if that is due. Call it between turns, once their records are committed.
    void retire_if_due();
    // Returns when `advance` must be called even if nothing arrives. Also call `advance` once at the start.
    std::optional<WallTime> next_wake() const;

    // Returns the lines to send, in order. The engine must commit its records before they are sent.
    std::vector<Outgoing> take_outgoing() { return peers_.take_outgoing(); }
    // Returns the engine, for its trace. Inputs must go through the server.
    Engine& engine() { return run_.engine; }

    // Returns a search for a new order or plan, if one is due. The caller runs the search while the run goes on.
    std::optional<RepairJob> take_job();
    void finish_job(WallTime now, const RepairResult& result);
    void take_forecast(WallTime now, LiveForecast forecast);

    const RunSettings& settings() const { return run_.settings; }
    // Returns the task, with the steps of any new plan. The next new plan invalidates the reference.
    const model::Task& task() const { return run_.task(); }
    const RunRecord& record() const { return run_.record(); }
    const PlanClock& clock() const { return run_.clock; }
    bool is_paused() const { return run_.engine.is_paused_by_operator(); }
    const Attempts& attempts() const { return attempts_; }
    const Watchdog& watchdog() const { return watchdog_; }
    // Returns the signal's name, if a signal has stopped a resumable run.
    const std::optional<std::string>& interruption() const { return interruption_; }
    // Returns whether this process has nothing more to do.
    bool is_over() const { return interruption_ || (record().done && uninformed_.empty()); }

    // Takes in the run that the engine has restored, before any other call. Throws InputError.
    void restore();
    // Resumes after the last restored record, with all controllers disconnected. `time` is the current plan time, if
    // the plan's clock had started.
    void restart(WallTime now, std::optional<Time> time);

private:
    void handle(WallTime now, const LinkEvent& event);
    void handle_after_end(const LinkEvent& event);
    void route(ConnectionId from, const Request& request);
    void end_batch();
    void set_time(ConnectionId from, Time time);
    void answer_time(ConnectionId to);

    RunContext run_;
    Peers peers_;
    ControllerRegistry controllers_{run_.engine};
    Attempts attempts_{run_, peers_, controllers_};
    TurnRunner turns_{run_, peers_, controllers_, attempts_};
    ControllerQueues queues_{run_, controllers_, attempts_, turns_};
    Watchdog watchdog_{run_, peers_, controllers_, attempts_, turns_};
    ControllerHandler controller_handler_{run_, peers_, controllers_, attempts_, turns_, watchdog_};
    OperatorHandler operator_handler_{run_, peers_, controllers_, attempts_, turns_, watchdog_, controller_handler_};

    std::vector<ConnectionId> owed_time_answers_;  // Peers whose `time` is answered after the batch's releases.
    std::optional<std::string> interruption_;
    std::set<std::string> uninformed_;  // Controllers that may have missed `done` because of a crash.
};

}  // namespace leeway::dispatcher
