#include "leeway/dispatcher/server/etcd/service_node.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/server/etcd/etcd_trace_storage.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/support/text.h"

namespace leeway::etcd {
namespace {

using namespace dispatcher;

constexpr std::string_view run_index_part = "ledger";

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

class ServiceWorkload final : public LeaderWorkload {
public:
    ServiceWorkload(ServiceOptions options, Election& election) : options_(std::move(options)), election_(election) {}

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
    std::vector<Outgoing> take_turn(std::span<const LinkEvent> events) override {
        return service_->take_turn(CurrentTime::now(), events);
    }
    std::optional<WallTime> next_wake() const override { return service_->next_wake(); }
    bool is_over() const override { return service_->is_over(); }
    void close() override { service_->close(CurrentTime::now()); }

    std::vector<RunSummary> summary(const std::string& standby_reason) const override {
        return standby_reason.empty() ? service_->summary(Transport::now()) : std::vector<RunSummary>();
    }

private:
    ServiceOptions options_;
    Election& election_;
    std::optional<Service> service_;
};

}  // namespace

std::optional<std::size_t> serve(ServiceOptions options, const NodeOptions& node, const Address& listen,
                                 const PortOptions& port_options) {
    Election election(node.location, node.lease);
    Port port(port_options);
    options.wake = [&port] { port.wake(); };
    options.heartbeat_seconds = port_options.admission.heartbeat_seconds;
    const Address address = port.listen(listen);
    log_info(fmt::format("listening on {} for {}", address.text(), node.location.url()));
    ServiceWorkload workload(std::move(options), election);
    run_node(workload, election, port, address, node);
    return workload.open_runs();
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
