#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/dispatcher/executive/repair_trigger.h"
#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/dispatcher/server/protocol/attempts.h"
#include "leeway/dispatcher/server/protocol/live_summary.h"
#include "leeway/dispatcher/trace/record.h"
#include "leeway/dispatcher/wire/link.h"
#include "leeway/dispatcher/wire/plan_clock.h"
#include "leeway/pddl/lookup.h"

namespace leeway::dispatcher {

// What the runs of one service share. The service greets peers, and tells them of a run's end.
struct SharedServiceState {
    WireId last_id = 0;
    // For a run's task with the steps of a new plan. Throws BadLine if those would cross another run.
    std::function<void(const std::string& run, const pddl::Task& task)> vet;
};

struct RunSettings {
    std::string run;  // Its name, in lower case; no other run may have it.
    double speed = 1;
    double patience_seconds = 60;
    bool keeps_trace = false;  // Then an interrupt leaves a run that can be resumed, and does not cancel it.
    Repair repair;
    bool has_external_clock = false;
    double heartbeat_seconds = 0;  // Only to be told to peers.
    SharedServiceState* shared = nullptr;
    bool is_watched = false;  // Records are then made even if no trace is kept.
};

// The dispatcher's side of the protocol: lines in and lines out, around the executive. Like the executive it has no
// clock, socket or random number, so whatever a network can do to a run, a test can do too.
class ProtocolServer {
public:
    // Both must outlive it. Throws InputError for a bad speed or patience.
    ProtocolServer(const pddl::Task& task, const DispatchPlan& plan, RunSettings settings);

    // Once it is over, neither does anything. The events are those that have arrived together: news among them is
    // taken before the releases that the earlier lines of its connection allow.
    void handle(WallTime now, std::span<const LinkEvent> events);
    void advance(WallTime now);
    // When `advance` must be called even if nothing arrives. It must also be called once to begin with.
    std::optional<WallTime> next_wake() const;

    // What is to be sent, in this order.
    std::vector<Outgoing> take_outgoing();
    // What must be in the trace before that is sent.
    std::vector<trace::Record> take_records();

    // A search for another order or plan, if one is due. It is for the caller to do, while the run goes on.
    std::optional<RepairJob> take_job();
    void finish_job(WallTime now, const RepairResult& result);

    // With the steps of any new plan. It lasts until the next.
    const pddl::Task& task() const { return executive_.task(); }
    const RunRecord& record() const { return executive_.record(); }
    const PlanClock& clock() const { return clock_; }
    bool is_paused() const { return executive_.is_paused() && !is_paused_for_batch_; }
    bool can_go_no_further() const { return stalled_since_.has_value(); }
    // Without its number, name and trace.
    RunSummary summary(WallTime now) const;
    const Attempts& attempts() const { return attempts_; }
    // The signal's name, if one has stopped a run that can be resumed.
    const std::optional<std::string>& interruption() const { return interruption_; }
    // Whether there is nothing more for this process to do.
    bool is_over() const { return interruption_ || (record().done && uninformed_.empty()); }

    // Rebuilds the state from a trace, record by record, before anything else. Throws InputError.
    void restore(const trace::Record& record);
    // After the last record. `time` is the plan's time now, if its clock had started. All controllers are away.
    void restart(WallTime now, std::optional<Time> time);

private:
    struct Peer {
        std::string address;
        ControllerId controller;  // Invalid until its hello.
        std::size_t bad_lines = 0;
        bool has_heard_roll_call = false;
        WallTime statuses_paid_until{};  // Each fresh one moves this on.
        std::optional<std::string> plan_so_far;
    };

    struct Controller {
        std::string name;
        std::optional<ConnectionId> connection;
        std::set<WireId> foreign_ids;  // What it says it is running, but did not get from this run.
        ConnectionId newest_connection = 0;
        Hello offer;  // What it takes, which is more than the plan may ask of it.
        bool has_had_dispatch = false;
        bool is_recorded = false;  // Onlookers are not.
        bool is_silent = false;    // It is connected, but answers no pings.
        bool is_ready = true;      // Otherwise it reports on what it has, but gets nothing new.
        bool is_restored = false;  // Until its first hello to this process.
    };

    // protocol_server.cpp: lines, and the executive's inputs and outputs.
    void handle(WallTime now, const LinkEvent& event);
    void read_line(const LinkEvent& event);
    void take(ConnectionId from, const Report& report);
    void take(ConnectionId from, const Unknown& unknown);
    void take(ConnectionId from, const Alert& alert);
    void take(ConnectionId /*from*/, const Pong& /*pong*/) {}
    // A gate has seen to it.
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
    // With the run's name, if there are others.
    std::string signed_line(MessageWriter message) const;
    std::string done_line() const;
    void send(ConnectionId to, std::string line) { outgoing_.push_back({to, std::move(line)}); }
    std::string warning_line(const Warning& warning, std::string_view type = "warning") const;
    std::string stamped(const std::string& message) const;
    Time plan_now() const { return clock_.plan_time(now_); }
    // Of the step, which is that of the attempt while it is open.
    const StepRecord& record_of(AttemptId id) const { return record().steps[attempts_[id].order.step]; }

    // protocol_server_batches.cpp: lines that arrive together.
    void pause_for_batch();
    void track_batch_pause(const trace::Turn& turn);
    void end_batch();

    // protocol_server_controllers.cpp: who comes and goes.
    void take(ConnectionId from, const Hello& hello);
    void take(ConnectionId from, const HealthReport& health);
    ControllerId enrol(const std::string& name);
    ControllerId make_way_for(const std::string& name);
    void turn_away(ConnectionId connection, const std::string& name);
    void note_foreign_ids(ControllerId id, const Hello& hello);
    void reconcile(ControllerId id, const Hello& hello);
    void repeat_or_give_up(AttemptId id);
    void send_owed_repeats();
    void part_with(ConnectionId connection, const std::string& cause);
    void set_silent(ConnectionId connection, bool is_silent, const std::string& cause);
    void update_presence(ControllerId id);
    std::optional<std::string> describe_work_of(ControllerId id) const;
    void detach(ControllerId id);
    void dismiss(ControllerId id, const std::string& cause);
    void forget(ControllerId id);
    void give_up_on(AttemptId id);
    void update_coverage(const std::vector<StepId>& steps);
    void update_expectation(AttemptId id);
    bool is_present(ControllerId id) const {
        return id.valid() && controllers_.at(id).connection && !controllers_.at(id).is_silent;
    }
    std::size_t count_pending_steps(ControllerId id) const;

    // protocol_server_operator.cpp: news, and an operator's commands.
    void take(ConnectionId from, const Observation& observation);
    void take(ConnectionId from, const RunCommand& control);
    void take(ConnectionId from, const StepCommandRequest& request);
    void take(ConnectionId from, const TimeRequest& request);
    static void take(ConnectionId from, const Submission& submission);
    static void take(ConnectionId from, const RunsRequest& request);
    void answer_time(ConnectionId to);
    void tell_pause(const Controller& controller);
    StepId find_step(const StepName& name);
    const std::string& name_of_peer(ConnectionId peer) const {
        return controllers_.at(peers_.at(peer).controller).name;
    }

    // protocol_server_waiting.cpp: what the run waits for, and for how long.
    void review_waiting();
    std::optional<Time> next_plan_wake() const;
    void wait_for_controllers();
    void call_roll();
    void give_up_on_cancels();
    bool is_stalled() const;
    std::optional<WallTime> overdue_time() const;
    std::string explain_stall() const;
    std::string describe_unassigned() const;
    std::string describe_unready() const;
    std::string describe_attempts(const std::vector<AttemptId>& ids) const;
    std::vector<std::string> absent_names() const;

    // protocol_server_trace.cpp
    template <class Body>
    void note(Body&& body) {
        if (settings_.keeps_trace || settings_.is_watched) {
            records_.push_back({plan_now(), std::forward<Body>(body)});
        }
    }
    void restore(Time time, const trace::Turn& turn);
    void restore_input(const Input& input);
    ControllerId find_recorded(const std::string& name) const;
    void check_against_trace(ControllerId id, const Hello& hello);
    void tell_outcome(const LinkEvent& event);

    // protocol_server_revisions.cpp
    void take(ConnectionId from, const ProblemRequest& request);
    void take(ConnectionId from, const PlanRequest& request);
    void ask_planner(ConnectionId from, const PlanRequest& request);
    void vet(const Input& revision) const;
    void announce(const Revised& revised, std::optional<ConnectionId> submitter);
    void route_new_plan();
    void go_on_after(const Revised& revised);

    // protocol_server_status.cpp
    bool may_take_a_pass(ConnectionId peer);
    void take(ConnectionId from, const StatusRequest& request);
    std::string status_line(const StatusScope& scope, const std::vector<ControllerHealth>& health) const;
    std::optional<double> patience_left(WallTime now) const;

    RunSettings settings_;
    Executive executive_;
    RepairTrigger trigger_;
    PlanClock clock_;
    Routing routing_;
    Attempts attempts_;

    WallTime now_{};
    Time told_time_;  // By whoever steps an external clock.
    std::map<ConnectionId, Peer> peers_;
    std::set<ConnectionId> subscribers_;
    std::map<ControllerId, Controller> controllers_;
    std::map<std::string, ControllerId> controllers_by_name_;
    std::size_t next_controller_ = 0;
    std::set<StepId> uncovered_;        // As the executive knows it. No other step can be released to nobody.
    std::set<AttemptId> owed_repeats_;  // Until the run is resumed, or the batch ends.
    std::set<std::pair<WallTime, AttemptId>> answers_due_;  // To cancels.
    std::set<AttemptId> told_overruled_;                    // Their controllers have reported an end after all.
    std::optional<pddl::StepFinder> step_finder_;

    bool is_in_batch_ = false;                     // Lines that must be taken before any release are being handled.
    bool is_paused_for_batch_ = false;             // The executive's pause is for those lines, and not an operator's.
    std::vector<ConnectionId> owed_time_answers_;  // They follow the batch's releases.

    bool owes_new_plan_ = false;  // A peer has asked, and has heard neither a plan nor a complaint.
    bool is_taking_events_ = false;
    bool owes_roll_call_ = true;  // Who is missing has changed, or someone new wants to know.
    WallTime next_roll_call_{};
    std::string last_roll_call_;
    std::optional<WallTime> stalled_since_;
    std::string last_status_;
    std::vector<Outgoing> outgoing_;

    std::vector<trace::Record> records_;
    std::optional<std::string> interruption_;
    std::optional<WallTime> grace_until_;  // After a restart, controllers have this long to return unremarked.
    std::set<std::string> uninformed_;     // Those that may not have heard of the run's end, for a crash.
    bool was_restarted_ = false;
    std::vector<Output> followed_;  // Scratch space.
};

}  // namespace leeway::dispatcher
