#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "leeway/dispatcher/engine/engine.h"
#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/dispatcher/server/protocol/attempts.h"
#include "leeway/dispatcher/server/protocol/controller_registry.h"
#include "leeway/dispatcher/server/protocol/live_summary.h"
#include "leeway/dispatcher/server/protocol/rate_limit.h"
#include "leeway/dispatcher/trace/record.h"
#include "leeway/dispatcher/wire/link.h"
#include "leeway/dispatcher/wire/plan_clock.h"
#include "leeway/model/lookup.h"

namespace leeway::dispatcher {

// What the runs of one service share. The service greets peers, and tells them of a run's end.
struct SharedServiceState {
    WireId last_id = 0;
    // Checks a run's task, extended by a new plan's steps. Throws BadLine if they would clash with another run.
    std::function<void(const std::string& run, const model::Task& task)> require_no_clash;
};

struct RunSettings {
    std::string run;  // The run's unique name, in lower case.
    double speed = 1;
    double patience_seconds = 60;
    bool keeps_trace = false;  // If set, an interrupt leaves the run resumable instead of cancelling it.
    Repair repair;
    bool has_external_clock = false;
    double heartbeat_seconds = 0;  // Only reported to peers; AdmissionControl sends the pings.
    SharedServiceState* shared = nullptr;
};

// The dispatcher's side of the protocol: turns received lines into the engine's inputs, and its decisions into lines
// to send. It has no clock, socket or random numbers, so a test can reproduce any network fault.
class ProtocolServer {
public:
    // The task and the plan must outlive the server. Throws InputError for a bad speed or patience.
    ProtocolServer(const model::Task& task, const DispatchPlan& plan, RunSettings settings);

    // Handles events that arrived together. News is applied before the releases that earlier lines of its connection
    // allow. `handle` and `advance` do nothing once `is_over()`.
    void handle(WallTime now, std::span<const LinkEvent> events);
    void advance(WallTime now);
    // Returns when `advance` must be called even if nothing arrives. Also call `advance` once at the start.
    std::optional<WallTime> next_wake() const;

    // Returns the lines to send, in order. The engine must commit its records before they are sent.
    std::vector<Outgoing> take_outgoing();
    // Returns the engine, for its trace. Inputs must go through the server.
    Engine& engine() { return engine_; }

    // Returns a search for a new order or plan, if one is due. The caller runs the search while the run goes on.
    std::optional<RepairJob> take_job();
    void finish_job(WallTime now, const RepairResult& result);

    // Returns the task, with the steps of any new plan. The next new plan invalidates the reference.
    const model::Task& task() const { return executive_.task(); }
    const RunRecord& record() const { return executive_.record(); }
    const PlanClock& clock() const { return clock_; }
    bool is_paused() const { return engine_.is_paused_by_operator(); }
    bool can_go_no_further() const { return stalled_since_.has_value(); }
    // Returns a summary with the number, name and trace left unset.
    RunSummary summary(WallTime now) const;
    const Attempts& attempts() const { return attempts_; }
    // Returns the signal's name, if a signal has stopped a resumable run.
    const std::optional<std::string>& interruption() const { return interruption_; }
    // Returns whether this process has nothing more to do.
    bool is_over() const { return interruption_ || (record().done && uninformed_.empty()); }

    // Follows a record that the engine has restored, with its outputs, before any other call. Throws InputError.
    void restore(const trace::Record& record, std::span<const Output> outputs);
    // Resumes after the last restored record, with all controllers disconnected. `time` is the current plan time, if
    // the plan's clock had started.
    void restart(WallTime now, std::optional<Time> time);

private:
    struct Peer {
        std::string address;
        ControllerId controller;  // Invalid until the peer's hello.
        std::size_t bad_lines = 0;
        bool has_had_absence_warning = false;
        // Each computed status or problem takes a pass over the plan, while all other peers wait.
        RateLimit status_limit{std::chrono::milliseconds(500), 10};
        std::optional<std::string> plan_so_far;
    };

    // protocol_server.cpp: lines, and the executive's inputs and outputs.
    void handle(WallTime now, const LinkEvent& event);
    void read_line(const LinkEvent& event);
    void take(ConnectionId from, const Report& report);
    void take(ConnectionId from, const Unknown& unknown);
    void take(ConnectionId from, const Alert& alert);
    void take(ConnectionId /*from*/, const Pong& /*pong*/) {}
    // Does nothing: AdmissionControl has handled the bye.
    void take(ConnectionId /*from*/, const Bye& /*bye*/) {}
    const Attempt& find_own_attempt(ConnectionId from, WireId wire_id) const;
    void refuse(ConnectionId from, const std::string& message);
    void feed(const Input& input, std::optional<ConnectionId> reporter = std::nullopt);
    void take_turn(trace::Turn turn, std::optional<ConnectionId> reporter);
    void cancel(const Cancel& order);
    void send_cancel(const Attempt& attempt);
    trace::Delivery dispatch(const Dispatch& order);
    void send_dispatch(const Attempt& attempt);
    void acknowledge(AttemptId id, std::optional<ConnectionId> reporter);
    void warn(const Warning& warning);
    void publish(const Warning& warning);
    void withdraw(const Warning& warning);
    void finish(const Done& done);
    void interrupt(const std::string& signal);
    void log_open_attempts() const;
    std::string welcome_line() const;
    // Returns the message's line, with the run's name added if the run belongs to a service.
    std::string line_with_run(MessageWriter message) const;
    std::string done_line() const;
    void send(ConnectionId to, std::string line) { outgoing_.push_back({to, std::move(line)}); }
    std::string warning_line(const Warning& warning, std::string_view type = "warning") const;
    std::string stamped(const std::string& message) const;
    Time plan_now() const { return clock_.plan_time(now_); }
    // Returns the record of the attempt's step. It describes this attempt only while the attempt is open.
    const StepRecord& record_of(AttemptId id) const { return record().steps[attempts_[id].order.step]; }

    // protocol_server_batches.cpp: lines that arrive together.
    void pause_for_batch();
    void end_batch();

    // protocol_server_controllers.cpp: controllers that connect and disconnect.
    void take(ConnectionId from, const Hello& hello);
    void take(ConnectionId from, const HealthReport& health);
    ControllerId prepare_for_hello(const std::string& name);
    void close_replaced(ConnectionId connection, const std::string& name);
    void note_foreign_ids(ControllerId id, const Hello& hello);
    void reconcile(ControllerId id, const Hello& hello);
    void repeat_or_end(AttemptId id);
    void send_owed_repeats();
    void handle_disconnect(ConnectionId connection, const std::string& cause);
    void set_silent(ConnectionId connection, bool is_silent, const std::string& cause);
    void update_presence(ControllerId id);
    std::optional<std::string> describe_work_of(ControllerId id) const;
    void detach(ControllerId id);
    void record_departure(ControllerId id, const std::string& cause);
    void forget(ControllerId id);
    void mark_unknown(AttemptId id);
    void update_coverage(const std::vector<StepId>& steps);
    void update_expectation(AttemptId id);
    std::size_t count_pending_steps(ControllerId id) const;

    // protocol_server_operator.cpp: news, and an operator's commands.
    void take(ConnectionId from, const Observation& observation);
    void take(ConnectionId from, const RunCommand& command);
    void take(ConnectionId from, const StepCommandRequest& request);
    void take(ConnectionId from, const TimeRequest& request);
    static void take(ConnectionId from, const Submission& submission);
    static void take(ConnectionId from, const RunsRequest& request);
    void answer_time(ConnectionId to);
    void tell_pause(const KnownController& controller);
    StepId find_step(const StepName& name);
    const std::string& name_of_peer(ConnectionId peer) const {
        return controllers_.at(peers_.at(peer).controller).name;
    }

    // protocol_server_waiting.cpp: what the run waits for, and for how long.
    void review_waiting();
    void wait_for_controllers();
    void warn_of_absences();
    void expire_cancels();
    bool is_stalled() const;
    std::optional<WallTime> overdue_time() const;
    std::string explain_stall() const;
    std::string describe_unassigned() const;
    std::string describe_unready() const;
    std::string describe_attempts(const std::vector<AttemptId>& ids) const;
    std::vector<std::string> absent_names() const;

    // protocol_server_trace.cpp
    void restore(const trace::Turn& turn, std::span<const Output> outputs);
    void restore_input(const Input& input);
    ControllerId find_recorded(const std::string& name) const;
    void check_against_trace(ControllerId id, const Hello& hello);
    void tell_outcome(const LinkEvent& event);

    // protocol_server_revisions.cpp
    void take(ConnectionId from, const ProblemRequest& request);
    void take(ConnectionId from, const PlanRequest& request);
    void ask_planner(ConnectionId from, const PlanRequest& request);
    void propose(const RepairResult& result);
    void require_no_clash(const Input& revision) const;
    void announce(const Revised& revised, std::optional<ConnectionId> submitter);
    void route_new_plan();
    void go_on_after(const Revised& revised);

    // protocol_server_status.cpp
    void take(ConnectionId from, const StatusRequest& request);
    std::string status_line(const StatusScope& scope, const std::vector<ControllerHealth>& health) const;
    std::optional<double> patience_left(WallTime now) const;

    RunSettings settings_;
    Engine engine_;
    const Executive& executive_ = engine_.executive();
    PlanClock clock_;
    Routing routing_;
    Attempts attempts_;

    WallTime now_{};
    Time told_time_;  // The last time that a peer gave for an external clock.
    std::map<ConnectionId, Peer> peers_;
    std::set<ConnectionId> subscribers_;
    ControllerRegistry controllers_;
    std::set<StepId> uncovered_;        // Steps that the executive knows to have no controller. All others have one.
    std::set<AttemptId> owed_repeats_;  // Dispatches to resend when the pause or the batch ends.
    std::set<std::pair<WallTime, AttemptId>> cancels_due_;  // When the answer to each cancel is due.
    std::set<AttemptId> warned_overruled_;  // Overruled attempts whose late end report has drawn a warning.
    std::optional<model::StepFinder> step_finder_;

    bool is_in_batch_ = false;                     // Lines that must be taken before any release are being handled.
    std::vector<ConnectionId> owed_time_answers_;  // Peers whose `time` is answered after the batch's releases.

    bool owes_new_plan_ = false;  // A peer has asked for a new plan, and has had neither a plan nor a refusal.
    bool is_taking_events_ = false;
    bool owes_absence_warning_ = true;  // The missing controllers have changed, or a new peer has joined.
    WallTime next_absence_warning_{};
    std::string last_absence_warning_;
    std::optional<WallTime> stalled_since_;
    std::string last_status_;
    std::vector<Outgoing> outgoing_;

    std::optional<std::string> interruption_;
    std::optional<WallTime> grace_until_;  // After a restart: until then, absent controllers cause no stall.
    std::set<std::string> uninformed_;     // Controllers that may have missed `done` because of a crash.
    bool was_restarted_ = false;
};

}  // namespace leeway::dispatcher
