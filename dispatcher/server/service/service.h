#pragma once

#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "leeway/dispatcher/server/protocol/session.h"
#include "leeway/dispatcher/server/service/footprint.h"
#include "leeway/dispatcher/server/service/latest_news.h"
#include "leeway/dispatcher/server/service/run_index.h"
#include "leeway/support/background_worker.h"

namespace leeway::dispatcher {

struct PreparedRun {
    std::shared_ptr<const model::Task> task;
    std::shared_ptr<const DispatchPlan> plan;
    trace::Header header;               // Set only for a new run. The service fills in the run's name.
    RunSettings settings;               // The speed, patience, repair and forecasts. The service sets the rest.
    std::vector<std::string> warnings;  // From reading and compiling a new run, for its submitter.
};

struct ServiceOptions {
    double speed = 1;  // Only reported to peers.
    double heartbeat_seconds = 0;
    // `prepare` and `reload` throw InputError for a plan that cannot be run. `prepare` is called on another thread.
    std::function<PreparedRun(const Submission&)> prepare;
    std::function<PreparedRun(trace::Storage&)> reload;
    // Called on another thread when a turn is due.
    std::function<void()> wake;
};

// Dispatches many runs for one set of peers. Each run has its own Session, and sees the peers as if it were alone. The
// service takes its events from AdmissionControl, and has no socket or clock. It is unusable after an EnvironmentError.
class Service final : public Workload {
public:
    static constexpr std::size_t max_open_runs = 200;
    static constexpr std::size_t max_submission_bytes = std::size_t{64} << 20U;

    // Rebuilds the runs that are not done, and writes nothing to them yet. Throws InputError and EnvironmentError.
    Service(ServiceOptions options, std::unique_ptr<RunStore> store);

    // Resumes the runs that were active. Call it once peers can connect.
    void open(const CurrentTime& now, std::string address);
    std::vector<Outgoing> take_turn(const CurrentTime& now, std::span<const LinkEvent> events) override;
    void begin_due_jobs() override;
    void take_due_snapshots() override;
    std::optional<WallTime> next_wake() const override;
    // Returns whether a signal has stopped the service. All open runs can then be resumed.
    bool is_over() const override { return is_interrupted_; }
    void close(const CurrentTime& now) override;
    std::vector<RunSummary> summary(WallTime now) const override;

    const std::string& name() const { return run_index_.service; }
    std::size_t open_runs() const { return runs_.size(); }

private:
    struct Peer {
        std::string address;
        std::optional<Hello> hello;
        bool is_silent = false;
        bool is_ready = true;
        Submission submission;  // The parts received so far.
        std::size_t submission_bytes = 0;
    };

    // A run that is queued or active.
    struct Run {
        PreparedRun prepared;
        Footprint footprint;
        std::size_t replannings = 0;  // The number of new plans that the footprint covers.
        std::unique_ptr<trace::Storage> storage;
        std::unique_ptr<Session> session;
        bool is_active = false;
        std::string wait_reason;  // Why the run is not active, or does not go on.
        std::set<ConnectionId> joined;
        std::vector<LinkEvent> inbox;
        LatestNews::Serial news_at_last_report = 0;  // The run's actions may have outdated the news up to here.

        const ProtocolServer& server() const { return session->server(); }
    };

    struct CheckedSubmission {
        ConnectionId submitter = 0;
        std::string name;
        std::optional<PreparedRun> prepared;
        Footprint footprint;
        std::string complaint;
    };

    // Turns, and where a request goes.
    void handle(const LinkEvent& event);
    void route(const LinkEvent& event);
    void route_report(const LinkEvent& event, WireId id, bool is_end);
    void route_command(const LinkEvent& event);
    std::optional<RunNumber> find_run(const Request& request) const;
    std::optional<RunNumber> run_of(WireId id) const;
    std::vector<RunNumber> active_runs() const;
    void pass_on(const LinkEvent& event, RunNumber number, bool is_one_of_many = false);
    void answer(ConnectionId to, const MessageWriter& message) { answers_.push_back({to, message.line()}); }
    void confirm(const LinkEvent& event);
    void tell_all(const MessageWriter& message);

    // Readings and facts: which runs get them, and who is warned when no run can use one.
    void route_news(const LinkEvent& event, const Observation& observation);
    void answer_unused_news(const LinkEvent& event, const Observation& observation);
    void warn_of_kept_news();
    void warn_of_news(ConnectionId sender, const Observation& observation, const NewsMismatch& mismatch);
    void log_mismatch(ConnectionId sender, const Observation& observation, const NewsMismatch& mismatch);
    std::vector<const model::Task*> open_tasks() const;

    // Peers that connect and disconnect.
    void greet(ConnectionId connection, const Hello& hello);
    void handle_disconnect(const LinkEvent& event);
    void introduce(ConnectionId connection, Run& run, bool is_fresh_hello);
    void set_silent(const LinkEvent& event);
    bool is_own_name(const std::string& run) const;

    // A run's life cycle: submitted, queued, active, done.
    void restore(RunNumber number);
    Run make_run(RunNumber number, PreparedRun prepared, Footprint footprint, std::unique_ptr<trace::Storage> storage);
    void add_submission_part(ConnectionId from, const Submission& part);
    void check_next_submission();
    void enqueue(CheckedSubmission checked);
    void start_unblocked_runs(const CurrentTime& now);
    void activate(const CurrentTime& now, RunNumber number);
    void hold_for_unreported(RunNumber number);
    void note_late_end(WireId id);
    void give_turn(const CurrentTime& now, RunNumber number);
    void conclude(RunNumber number, Done done);
    void require_no_clash(const std::string& run, const model::Task& task) const;
    MessageWriter describe_run(RunNumber number, std::string_view type = "") const;
    MessageWriter list_runs() const;

    ServiceOptions options_;
    std::unique_ptr<RunStore> store_;
    RunIndex run_index_;
    SharedServiceState shared_;
    std::string address_;
    bool is_interrupted_ = false;

    std::map<ConnectionId, Peer> peers_;
    std::set<std::string> agents_;  // The agents that present or earlier peers have named.
    LatestNews latest_news_;

    std::map<RunNumber, Run> runs_;
    // The footprints of ended runs that have unreported actions. They are lost at a restart.
    std::map<RunNumber, Footprint> ended_footprints_;
    bool owes_review_ = true;  // A queued run may have become free to start.
    std::deque<std::pair<ConnectionId, Submission>> submissions_;
    bool is_checking_ = false;
    std::optional<std::pair<ConnectionId, RunNumber>> just_submitted_;  // Answered after the queue's review.
    BackgroundWorker<CheckedSubmission> checker_;

    std::vector<Outgoing> outgoing_;
    std::vector<Outgoing> answers_;  // Sent after the runs' lines.
};

}  // namespace leeway::dispatcher
