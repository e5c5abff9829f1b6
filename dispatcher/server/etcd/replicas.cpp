#include "leeway/dispatcher/server/etcd/replicas.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/server/etcd/etcd_trace_storage.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/support/text.h"

namespace leeway::etcd {
namespace {

using namespace dispatcher;

constexpr std::string_view run_index_part = "ledger";
// So many parts of the largest size fit into etcd's default quota, with its overhead and those that await compaction.
constexpr std::size_t max_parts_in_default_quota = 20;

class RunReplica final : public Replica {
public:
    RunReplica(const model::Task& task, const DispatchPlan& plan, const LiveOptions& options, Election& election,
               Port& port)
        : task_(task),
          plan_(plan),
          options_(options),
          election_(election),
          port_(port),
          trace_(election.client(), election.client().location()) {
        step_down();
    }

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
            session_->end_restoring(std::exchange(downtime_, std::nullopt));
        } else if (options_.header && trace_.part() == 1) {
            session_->begin_trace(trace_, *options_.header);
        } else {
            throw EnvironmentError(trace_.name() + ": has been removed");
        }
        session_->open(CurrentTime::now(), address);
        return true;
    }

    void step_down() override {
        session_.emplace(task_, plan_, options_.settings, [this] { port_.wake(); });
        is_restoring_ = false;
    }

    Workload& workload() override { return *session_; }

    std::vector<RunSummary> standby_summary(const std::string& reason) const override {
        if (record().done) {
            return session_->summary(Transport::now());
        }
        if (!is_restoring_) {
            return {};
        }
        return {{.state = RunSummary::State::stalled,
                 .time = session_->last_time(),
                 .obstacle = "this is a standby: " + reason}};
    }

private:
    bool catch_up() {
        // A part begins with the run's whole state, so it does not matter how many have been missed.
        if (std::exchange(followed_part_, trace_.part()) != trace_.part()) {
            step_down();
        }
        if (!is_restoring_ && !trace_.is_empty()) {
            if (trace::Reader(trace_).header().run != options_.settings.run) {
                throw InputError(trace_.name() + (options_.header ? ": exists already, and a run overwrites nothing"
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
    const LiveOptions& options_;
    Election& election_;
    Port& port_;
    EtcdTraceStorage trace_;
    std::optional<Session> session_;
    bool is_restoring_ = false;
    std::size_t followed_part_ = 1;
    std::optional<WallTime> downtime_ = options_.downtime;
};

class EtcdRunStore final : public RunStore {
public:
    explicit EtcdRunStore(Election& election) : election_(election), location_(election.client().location()) {}

    std::string name() const override { return location_.url(); }

    std::optional<SourceText> read_run_index() override {
        Answer answer = election_.client().read(run_index_.keys);
        if (answer.entries.empty()) {
            return std::nullopt;
        }
        run_index_.revision = answer.entries.front().revision;
        return SourceText(run_index_.keys.first, std::move(answer.entries.front().value));
    }

    void write_run_index(const std::string& text) override {
        run_index_.revision = election_.write({run_index_}, {run_index_.keys, text});
    }

    std::string trace_name(RunNumber number) const override { return location_of(number).url(); }

    bool has_trace(RunNumber number) override {
        return as_leader([&] {
            EtcdTraceStorage trace(election_.client(), location_of(number));
            return trace.has_any_piece();
        });
    }

    std::unique_ptr<trace::Storage> create_trace(RunNumber number) override { return resume_trace(number); }

    std::unique_ptr<trace::Storage> resume_trace(RunNumber number) override {
        auto trace = std::make_unique<EtcdTraceStorage>(election_.client(), location_of(number));
        as_leader([&] { trace->begin_writing(election_); });
        return trace;
    }

    void discard_trace(RunNumber /*number*/) override {}  // Later runs skip its number.

private:
    // Turns Unavailable into LeadLost. The service would treat any other fault as a refused submission, and go on.
    template <class Call>
    static auto as_leader(const Call& call) -> decltype(call()) {
        try {
            return call();
        } catch (const Unavailable& fault) {
            throw LeadLost(fault.what());
        }
    }

    Location location_of(RunNumber number) const {
        return {location_.members, fmt::format("{}/{}", location_.name, number)};
    }

    Election& election_;
    Location location_;
    Condition run_index_{{location_.key(run_index_part)}};
};

class ServiceReplica final : public Replica {
public:
    ServiceReplica(ServiceOptions options, Election& election) : options_(std::move(options)), election_(election) {}

    std::optional<std::size_t> open_runs() const {
        return service_ ? std::optional(service_->open_runs()) : std::nullopt;
    }

    bool follow() override { return true; }

    bool take_over(const std::string& address) override {
        service_.emplace(options_, std::make_unique<EtcdRunStore>(election_));
        service_->open(CurrentTime::now(), address);
        log_info(
            fmt::format("this is service {}, with {} open", service_->name(), counted(service_->open_runs(), "run")));
        return true;
    }

    void step_down() override { service_.reset(); }
    Workload& workload() override { return *service_; }
    std::vector<RunSummary> standby_summary(const std::string& /*reason*/) const override { return {}; }

private:
    ServiceOptions options_;
    Election& election_;
    std::optional<Service> service_;
};

}  // namespace

RunRecord dispatch_run(const model::Task& task, const DispatchPlan& plan, const LiveOptions& options,
                       const NodeOptions& node) {
    Election election(node.location, node.lease);
    Port port(port_for(task, options.port));
    RunReplica replica(task, plan, options, election, port);
    if (!node.is_standby && !replica.follow()) {
        log_warning("this run is over already");
        return replica.record();
    }
    if (plan.policy.takes_jobs && options.header && options.settings.kept_parts > max_parts_in_default_quota) {
        log_warning(
            fmt::format("{} earlier parts of the trace are kept, which in time may fill etcd's default quota "
                        "and hold the run; give --keep-parts {} or less, or etcd a larger quota",
                        options.settings.kept_parts, max_parts_in_default_quota));
    }
    const Address address = port.listen(options.listen.value_or(default_address()));
    announce_listening(address, options);
    run_node(replica, election, port, address, node);
    return replica.record();
}

std::optional<std::size_t> serve(ServiceOptions options, const NodeOptions& node, const Address& listen,
                                 const PortOptions& port_options) {
    Election election(node.location, node.lease);
    Port port(port_options);
    options.wake = [&port] { port.wake(); };
    const Address address = port.listen(listen);
    log_info(fmt::format("listening on {} for {}", address.text(), node.location.url()));
    ServiceReplica replica(std::move(options), election);
    run_node(replica, election, port, address, node);
    return replica.open_runs();
}

bool is_service(Client& client) {
    return !client.read({client.location().key(run_index_part)}).entries.empty();
}

bool is_done_at_service(const Location& run) {
    Election read_only(run.top(), {});
    if (!is_service(read_only.client())) {
        return true;
    }
    EtcdRunStore store(read_only);
    const RunIndex run_index(store);
    const auto is_this_one = [&](const auto& entry) { return store.trace_name(entry.first) == run.url(); };
    const auto listed = std::ranges::find_if(run_index.runs, is_this_one);
    // The index forgets old runs, and does not yet list a run that is being submitted.
    return listed != run_index.runs.end() ? listed->second.done.has_value()
                                          : store.trace_name(run_index.last_run + 1) != run.url();
}

}  // namespace leeway::etcd
