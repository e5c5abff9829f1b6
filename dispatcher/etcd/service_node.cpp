#include "leeway/dispatcher/etcd/service_node.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/etcd/kept_trace.h"
#include "leeway/dispatcher/protocol/log.h"
#include "leeway/support/text.h"

namespace leeway::etcd {
namespace {

using namespace dispatcher;

constexpr std::string_view ledger_part = "ledger";

class KeptShelf final : public Shelf {
public:
    explicit KeptShelf(Election& election) : election_(election), location_(election.client().location()) {}

    std::string name() const override { return location_.url(); }

    std::optional<SourceText> read_ledger() override {
        Answer answer = election_.client().read(ledger_.keys);
        if (answer.entries.empty()) {
            return std::nullopt;
        }
        ledger_.revision = answer.entries.front().revision;
        return SourceText(ledger_.keys.first, std::move(answer.entries.front().value));
    }

    void write_ledger(const std::string& text) override {
        ledger_.revision = election_.write({ledger_}, {ledger_.keys, text});
    }

    std::string trace_name(RunNumber number) const override { return location_of(number).url(); }

    bool has_trace(RunNumber number) override {
        return as_leader([&] {
            KeptTrace trace(election_.client(), location_of(number));
            return trace.has_any_piece();
        });
    }

    std::unique_ptr<trace::Storage> create_trace(RunNumber number) override { return resume_trace(number); }

    std::unique_ptr<trace::Storage> resume_trace(RunNumber number) override {
        auto trace = std::make_unique<KeptTrace>(election_.client(), location_of(number));
        as_leader([&] { trace->begin_writing(election_); });
        return trace;
    }

    void discard_trace(RunNumber /*number*/) override {}  // Later runs pass over its number.

private:
    // The service would take any other fault for a reason to refuse a submission, and go on.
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
    Condition ledger_{{location_.key(ledger_part)}};
};

class ServiceDuty final : public Duty {
public:
    ServiceDuty(ServiceOptions options, Election& election) : options_(std::move(options)), election_(election) {}

    std::optional<std::size_t> open_runs() const {
        return service_ ? std::optional(service_->open_runs()) : std::nullopt;
    }

    bool follow() override { return true; }

    bool take_over(const std::string& address) override {
        service_.emplace(options_, std::make_unique<KeptShelf>(election_));
        service_->open(Moment::now(), address);
        log_info(
            fmt::format("this is service {}, with {} open", service_->name(), counted(service_->open_runs(), "run")));
        return true;
    }

    void step_down() override { service_.reset(); }
    std::vector<Outgoing> take_turn(std::span<const LinkEvent> events) override {
        return service_->take_turn(Moment::now(), events);
    }
    std::optional<WallTime> next_wake() const override { return service_->next_wake(); }
    bool is_over() const override { return service_->is_over(); }
    void close() override { service_->close(Moment::now()); }

    std::vector<RunPulse> pulse(const std::string& excuse) const override {
        return excuse.empty() ? service_->pulse(Transport::now()) : std::vector<RunPulse>();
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
    options.heartbeat_seconds = port_options.gate.heartbeat_seconds;
    const Address address = port.listen(listen);
    log_info(fmt::format("listening on {} for {}", address.text(), node.location.url()));
    ServiceDuty duty(std::move(options), election);
    run_node(duty, election, port, address, node);
    return duty.open_runs();
}

bool is_service(Client& client) {
    return !client.read({client.location().key(ledger_part)}).entries.empty();
}

bool is_done_at_service(const Location& run) {
    Election bystander(run.top(), {});
    if (!is_service(bystander.client())) {
        return true;
    }
    KeptShelf shelf(bystander);
    const Ledger ledger(shelf);
    const auto is_this_one = [&](const auto& entry) { return shelf.trace_name(entry.first) == run.url(); };
    const auto listed = std::ranges::find_if(ledger.runs, is_this_one);
    // The ledger forgets old runs, and does not know yet of one that is being submitted.
    return listed != ledger.runs.end() ? listed->second.done.has_value()
                                       : shelf.trace_name(ledger.last_run + 1) != run.url();
}

}  // namespace leeway::etcd
