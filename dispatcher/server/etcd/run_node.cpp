#include "leeway/dispatcher/server/etcd/run_node.h"

#include "leeway/dispatcher/server/etcd/etcd_trace_storage.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/support/background_worker.h"

namespace leeway::etcd {
namespace {

using namespace dispatcher;

class RunWorkload final : public LeaderWorkload {
public:
    RunWorkload(const model::Task& task, const DispatchPlan& plan, RunSettings settings, Election& election, Port& port)
        : task_(task),
          plan_(plan),
          settings_(std::move(settings)),
          election_(election),
          port_(port),
          trace_(election.client(), election.client().location()) {
        step_down();
    }

    std::optional<trace::Header> header;  // Set only for a new run.
    std::optional<WallTime> downtime;

    const RunRecord& record() const { return session_->server().record(); }

    bool follow() override {
        trace_.fetch();
        return catch_up();
    }

    bool take_over(const std::string& address) override {
        trace_.begin_writing(election_);
        if (!catch_up()) {
            return false;
        }
        if (is_restoring_) {
            session_->end_restoring(std::exchange(downtime, std::nullopt));
        } else if (header) {
            session_->begin_trace(trace_, *header);
        } else {
            throw EnvironmentError(trace_.name() + ": has been removed");
        }
        session_->open(CurrentTime::now(), address);
        return true;
    }

    void step_down() override {
        worker_.emplace([this] { port_.wake(); });
        session_.emplace(task_, plan_, settings_);
        is_restoring_ = false;
    }

    std::vector<Outgoing> take_turn(std::span<const LinkEvent> events) override {
        std::vector<Outgoing> lines = session_->take_turn(CurrentTime::now(), events, worker_->take_result());
        session_->begin_due_job(*worker_);
        return lines;
    }

    std::optional<WallTime> next_wake() const override { return session_->server().next_wake(); }
    bool is_over() const override { return session_->server().is_over(); }
    void close() override { session_->close(CurrentTime::now()); }

    std::vector<RunSummary> summary(const std::string& standby_reason) const override {
        if (standby_reason.empty() || record().done) {
            return {session_->server().watchdog().summary(Transport::now())};
        }
        if (!is_restoring_) {
            return {};
        }
        return {{.state = RunSummary::State::stalled,
                 .time = session_->last_time(),
                 .obstacle = "this is a standby: " + standby_reason}};
    }

private:
    bool catch_up() {
        if (!is_restoring_ && !trace_.is_empty()) {
            if (trace::Reader(trace_).header().run != settings_.run) {
                throw InputError(trace_.name() + (header ? ": exists already, and a run overwrites nothing"
                                                         : ": is now another run's"));
            }
            session_->begin_restoring(trace_);
            is_restoring_ = true;
        }
        if (is_restoring_) {
            session_->catch_up();
        }
        return !session_->is_finished();
    }

    const model::Task& task_;
    const DispatchPlan& plan_;
    RunSettings settings_;
    Election& election_;
    Port& port_;
    EtcdTraceStorage trace_;
    std::optional<Session> session_;
    bool is_restoring_ = false;
    std::optional<BackgroundWorker<RepairResult>> worker_;
};

}  // namespace

RunRecord dispatch_run(const model::Task& task, const DispatchPlan& plan, const LiveOptions& options,
                       const NodeOptions& node, const std::string& run, const std::optional<trace::Header>& header,
                       std::optional<double> downtime_seconds) {
    Election election(node.location, node.lease);
    Port port(port_for(task, options.port));
    RunWorkload workload(task, plan, settings_for(run, options, true), election, port);
    workload.header = header;
    workload.downtime = downtime_seconds ? std::optional(wall_span(*downtime_seconds)) : std::nullopt;
    if (!node.is_standby && !workload.follow()) {
        log_warning("this run is over already");
        return workload.record();
    }
    const Address address = port.listen(options.listen.value_or(default_address()));
    announce_listening(address, run, options);
    run_node(workload, election, port, address, node);
    return workload.record();
}

}  // namespace leeway::etcd
