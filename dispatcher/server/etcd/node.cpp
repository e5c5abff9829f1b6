#include "leeway/dispatcher/server/etcd/node.h"

#include <fmt/core.h>
#include <unistd.h>

#include <array>
#include <exception>
#include <functional>
#include <set>

#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/dispatcher/server/protocol/event_queue.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/support/background_worker.h"
#include "leeway/support/source_text.h"
#include "leeway/support/text.h"

namespace leeway::etcd {
namespace {

using dispatcher::CurrentTime;
using dispatcher::LinkEvent;
using dispatcher::log_info;
using dispatcher::log_warning;
using dispatcher::Outgoing;
using dispatcher::Transport;

// How often a standby polls etcd, and the longest time between a leader's checks of its lease.
constexpr std::chrono::milliseconds interval(100);

// Returns the address at which other processes can reach this node.
std::string advertised(dispatcher::Address address) {
    if (address.host == "0.0.0.0" || address.host == "::") {
        std::array<char, 256> name{};
        ::gethostname(name.data(), name.size() - 1);
        address.host = name.data();
    }
    return dispatcher::with_absolute_path(address).text();
}

struct NodeState {
    enum class Kind : std::uint8_t { unknown, leading, following, no_etcd, finished };

    Kind kind = Kind::unknown;
    std::string reason = "it is starting";  // Why the node does not lead.
    std::string leader;
};

using Kind = NodeState::Kind;

struct Step {
    NodeState state;
    std::vector<Outgoing> lines;
    std::exception_ptr fault;
};

class Node {
public:
    Node(Replica& replica, Election& election, dispatcher::Port& port, const dispatcher::Address& address,
         const NodeOptions& options)
        : replica_(replica), election_(election), port_(port), address_(advertised(address)), options_(options) {
        if (!options.is_standby) {
            must_lead_by_ = Transport::now() + options.lease + std::chrono::seconds(1);
        }
    }

    void run() {
        BackgroundWorker<Step> worker([this] { port_.wake(); });
        for (std::optional<WallTime> wake = WallTime(); !is_over();) {
            const WallTime arrival = take(port_.wait(inbox_.empty() ? wake : WallTime()));
            perform(worker,
                    [this, events = inbox_.take(arrival)] { return leads() ? lead(events) : Step{stand_by()}; });
            port_.offer_summary([this] { return summary(); }, is_over(), leads() ? "" : state_.reason);
            if (leads() && !is_over()) {
                perform(worker, [this] { return take_due_snapshots(); });
            }
            wake = dispatcher::sooner(Transport::now() + interval, leads() ? workload().next_wake() : std::nullopt);
        }
        port_.close_all();
        try {
            if (leads()) {
                workload().close(CurrentTime::now());
            }
        } catch (const LeadLost& loss) {
            log_warning(fmt::format("{}; the trace lacks only its closing record", loss.what()));
        }
        election_.resign();
    }

private:
    dispatcher::Workload& workload() const { return replica_.workload(); }
    bool leads() const { return state_.kind == Kind::leading; }
    bool is_over() const { return leads() ? workload().is_over() : state_.kind == Kind::finished || interruption_; }

    std::vector<dispatcher::RunSummary> summary() const {
        return leads() ? workload().summary(Transport::now()) : replica_.standby_summary(state_.reason);
    }

    // Returns the time at which the events count as having arrived.
    WallTime take(std::vector<LinkEvent> events) {
        const WallTime now = Transport::now();
        for (LinkEvent& event : events) {
            if (event.kind == LinkEvent::Kind::interrupt) {
                interruption_ = event;
            } else if (event.kind == LinkEvent::Kind::opened) {
                peers_.insert(event.connection);
            } else if (!peers_.contains(event.connection)) {
                continue;
            } else if (event.kind == LinkEvent::Kind::closed && leads()) {
                peers_.erase(event.connection);
            }
            if (leads()) {
                inbox_.add(now, std::move(event));
            }
        }
        if (!leads() && !peers_.empty()) {
            redirect_peers();
        }
        return now;
    }

    void redirect_peers() {
        dispatcher::MessageWriter message("standby");
        message.text("message", state_.reason);
        if (!state_.leader.empty()) {
            message.text("leader", state_.leader);
        }
        std::vector<Outgoing> lines;
        for (const dispatcher::ConnectionId peer : std::exchange(peers_, {})) {
            lines.push_back({peer, message.line(), true});
        }
        port_.send(lines);
    }

    // Serves the sockets while the worker does the work, and then acts on the result.
    void perform(BackgroundWorker<Step>& worker, std::function<Step()> work) {
        worker.begin([this, work = std::move(work)](const std::stop_token& /*stop*/) { return step(work); });
        std::optional<Step> result;
        while (!(result = worker.take_result())) {
            take(port_.wait(std::nullopt, dispatcher::Port::InProcessCalls::deferred));
        }
        conclude(*result);
    }

    // Runs on the worker thread. Meanwhile the socket thread only reads `state_`, and uses no replica or election.
    Step step(const std::function<Step()>& work) {
        try {
            try {
                return work();
            } catch (const LeadLost& loss) {
                return step_down({Kind::unknown, fmt::format("it has stepped down: {}", loss.what())});
            } catch (const Unavailable& fault) {
                return step_down(
                    {Kind::no_etcd,
                     fault.what() +
                         std::string(must_lead_by_
                                         ? ""
                                         : "; nothing new is released until it is back, and actions under way go on")});
            }
        } catch (...) {
            return {.fault = std::current_exception()};
        }
    }

    Step lead(std::span<const LinkEvent> events) {
        election_.require_lead();
        const dispatcher::LogDelay until_written;
        std::vector<Outgoing> lines = workload().take_turn(CurrentTime::now(), events);
        workload().begin_due_jobs();
        return {state_, std::move(lines)};
    }

    // An open run may retire here, which waits for etcd and can lose the lead, as a turn can.
    Step take_due_snapshots() {
        const dispatcher::LogDelay until_written;
        workload().take_due_snapshots();
        return {state_};
    }

    NodeState stand_by() {
        if (!replica_.follow()) {
            return {Kind::finished, "the run is over"};
        }
        if (const std::optional<std::string> leader = election_.try_to_lead(address_)) {
            const std::string where = printable(SourceText("", *leader).text());
            return {Kind::following, "the leader is at " + where, where};
        }
        has_taken_over_ = true;
        return replica_.take_over(address_) ? NodeState{Kind::leading} : NodeState{Kind::finished, "the run is over"};
    }

    // Leaves the lease to be revoked at the next `try_to_lead`, so that the controllers are not kept waiting.
    Step step_down(NodeState state) {
        if (std::exchange(has_taken_over_, false)) {
            election_.stop_renewing();
            replica_.step_down();
        }
        return {std::move(state)};
    }

    void conclude(Step& result) {
        if (result.fault) {
            std::rethrow_exception(result.fault);
        }
        // The process may have been frozen since the write.
        if (leads() && result.state.kind == Kind::leading && !election_.has_valid_lease()) {
            result = step_down({Kind::unknown, "it has stepped down: its lease could not be renewed in time"});
        }
        const NodeState before = std::exchange(state_, std::move(result.state));
        if (must_lead_by_ &&
            (state_.kind == Kind::no_etcd || (state_.kind == Kind::following && Transport::now() >= *must_lead_by_))) {
            throw EnvironmentError(fmt::format(
                "{}: {}{}", options_.location.url(), state_.reason,
                state_.kind == Kind::following ? "; to wait for it to go, use 'leeway resume URL --standby'" : ""));
        }
        if (before.kind != state_.kind || before.leader != state_.leader) {
            announce();
        }
        if (!leads()) {
            inbox_.clear();
            redirect_peers();
            return;
        }
        must_lead_by_.reset();
        if (before.kind != Kind::leading && interruption_) {
            inbox_.add(Transport::now(), *interruption_);
        }
        for (const Outgoing& outgoing : result.lines) {
            if (outgoing.is_last) {
                peers_.erase(outgoing.connection);
            }
        }
        port_.send(result.lines);
    }

    void announce() const {
        if (leads()) {
            log_info(fmt::format("leading {}", options_.location.url()));
        } else if (state_.kind != Kind::finished) {
            (state_.kind == Kind::following ? log_info : log_warning)("standing by: " + state_.reason);
        }
    }

    Replica& replica_;
    Election& election_;
    dispatcher::Port& port_;
    std::string address_;
    const NodeOptions& options_;
    std::optional<WallTime> must_lead_by_;

    NodeState state_;
    bool has_taken_over_ = false;
    std::set<dispatcher::ConnectionId> peers_;
    dispatcher::EventQueue inbox_;  // Events that arrive during a turn share the next turn's write.
    std::optional<LinkEvent> interruption_;
};

}  // namespace

void run_node(Replica& replica, Election& election, dispatcher::Port& port, const dispatcher::Address& address,
              const NodeOptions& options) {
    Node(replica, election, port, address, options).run();
}

}  // namespace leeway::etcd
