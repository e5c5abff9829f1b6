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
#include "leeway/dispatcher/server/sockets/background_worker.h"

namespace leeway::dispatcher {

struct PreparedRun {
    std::shared_ptr<const pddl::Task> task;
    std::shared_ptr<const DispatchPlan> plan;
    trace::Header header;  // Only of a new one. The service gives it its name.
    double speed = 1;
    double patience_seconds = 60;
    Repair repair;
    std::vector<std::string> warnings;  // From reading and compiling a new one, for its submitter.
};

struct ServiceOptions {
    double speed = 1;  // To be told to peers.
    double heartbeat_seconds = 0;
    // Both throw InputError for a plan that cannot be run. The first is called on another thread.
    std::function<PreparedRun(const Submission&)> prepare;
    std::function<PreparedRun(trace::Storage&)> reload;
    // Called on another thread when a turn is due.
    std::function<void()> wake;
};

// Many runs for one set of peers. Each run is a session of its own, which sees the peers as if it were alone. It takes
// what a gate admits, and has no socket or clock. After an EnvironmentError it is of no further use.
class Service {
public:
    static constexpr std::size_t max_open_runs = 200;
    static constexpr std::size_t max_submission_bytes = std::size_t{64} << 20U;

    // Rebuilds the runs that are not done, and writes nothing to them yet. Throws InputError and EnvironmentError.
    Service(ServiceOptions options, std::unique_ptr<RunStore> store);

    // Once peers can connect.
    void open(const CurrentTime& now, std::string address);
    // Gives what is to be sent.
    std::vector<Outgoing> take_turn(const CurrentTime& now, std::span<const LinkEvent> events);
    std::optional<WallTime> next_wake() const;
    // After a signal, which leaves all runs to be resumed.
    bool is_over() const { return is_interrupted_; }
    void close(const CurrentTime& now);

    const std::string& name() const { return run_index_.service; }
    std::size_t open_runs() const { return runs_.size(); }
    // Of each run that it lists.
    std::vector<RunSummary> summary(WallTime now) const;

private:
    struct Peer {
        std::string address;
        std::optional<Hello> hello;
        bool is_silent = false;
        bool is_ready = true;
        Submission submission;  // Its parts so far.
        std::size_t submission_bytes = 0;
    };

    // One that is queued or active.
    struct Run {
        PreparedRun prepared;
        Footprint footprint;
        std::size_t replannings = 0;  // That the footprint covers.
        std::unique_ptr<trace::Storage> storage;
        std::unique_ptr<Session> session;
        bool is_active = false;
        std::string wait;  // Why it is not, or does not go on.
        std::set<ConnectionId> joined;
        std::vector<LinkEvent> inbox;
        LatestNews::Serial news_at_last_report = 0;  // Its actions may have outdated the news up to this.
        std::unique_ptr<BackgroundWorker<RepairResult>> worker;

        const ProtocolServer& server() const { return session->server(); }
    };

    struct Verdict {
        ConnectionId submitter = 0;
        std::string name;
        std::optional<PreparedRun> prepared;
        Footprint footprint;
        std::string complaint;
    };

    // service.cpp: turns, and where a request goes.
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

    // service_news.cpp: readings and facts.
    void route_news(const LinkEvent& event, const Observation& observation);
    void answer_unused_news(const LinkEvent& event, const Observation& observation);
    void warn_of_kept_news();
    void warn_of_news(ConnectionId sender, const Observation& observation, const NewsMismatch& mismatch);
    void log_mismatch(ConnectionId sender, const Observation& observation, const NewsMismatch& mismatch);
    std::vector<const pddl::Task*> open_tasks() const;

    // service_peers.cpp: who comes and goes.
    void greet(ConnectionId connection, const Hello& hello);
    void part_with(const LinkEvent& event);
    void introduce(ConnectionId connection, Run& run, bool is_fresh_hello);
    void set_silent(const LinkEvent& event);
    bool is_own_name(const std::string& run) const;

    // service_runs.cpp: a run's life.
    void restore(RunNumber number);
    Run make_run(RunNumber number, PreparedRun prepared, Footprint footprint, std::unique_ptr<trace::Storage> storage);
    void take_part(ConnectionId from, const Submission& part);
    void judge_next();
    void enqueue(Verdict verdict);
    void start_what_is_free(const CurrentTime& now);
    void activate(const CurrentTime& now, RunNumber number);
    void hold_for_loose_ends(RunNumber number);
    void tie_loose_end(WireId id);
    void give_turn(const CurrentTime& now, RunNumber number);
    void conclude(RunNumber number, Done done);
    void vet(const std::string& run, const pddl::Task& task) const;
    MessageWriter describe_run(RunNumber number, std::string_view type = "") const;
    MessageWriter list_runs() const;

    ServiceOptions options_;
    std::unique_ptr<RunStore> store_;
    RunIndex run_index_;
    SharedServiceState shared_;
    std::string address_;
    bool is_interrupted_ = false;

    std::map<ConnectionId, Peer> peers_;
    std::map<std::string, ConnectionId> connections_by_name_;
    std::set<std::string> agents_;  // That connected peers have named, or earlier ones.
    LatestNews latest_news_;

    std::map<RunNumber, Run> runs_;
    std::map<RunNumber, Footprint>
        loose_ends_;           // Of runs with unreported actions, unless they are from before a restart.
    bool owes_review_ = true;  // Of the queue.
    std::deque<std::pair<ConnectionId, Submission>> submissions_;
    bool is_judging_ = false;
    std::optional<std::pair<ConnectionId, RunNumber>> newcomer_;  // Its submitter hears once the queue is reviewed.
    BackgroundWorker<Verdict> judge_;

    std::vector<Outgoing> outgoing_;
    std::vector<Outgoing> answers_;  // They follow the runs' lines.
};

}  // namespace leeway::dispatcher
