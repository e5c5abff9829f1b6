#include "leeway/dispatcher/server/sockets/live_run.h"

#include <fmt/core.h>

#include "leeway/dispatcher/server/protocol/session.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/support/random_name.h"

namespace leeway::dispatcher {
namespace {

constexpr std::size_t queued_bytes_per_step = 512;

template <class Write>
auto with_trace(const Write& write) {
    try {
        return write();
    } catch (const EnvironmentError& error) {
        throw TraceFault(error.what());
    }
}

RunRecord serve(Session& session, Port& port, const Address& address, const LiveOptions& options) {
    with_trace([&] { session.open(CurrentTime::now(), with_absolute_path(address).text()); });
    announce_listening(address, session.server().settings().run, options);
    const ProtocolServer& server = session.server();
    BackgroundWorker<RepairResult> worker([&] { port.wake(); });
    const auto summarize = [&] { return std::vector{server.watchdog().summary(Transport::now())}; };
    while (!server.is_over()) {
        session.begin_due_job(worker);
        const std::vector<LinkEvent> events = port.wait(server.next_wake());
        const LogDelay delay;
        port.send(with_trace([&] { return session.take_turn(CurrentTime::now(), events, worker.take_result()); }));
        port.offer_summary(summarize, server.is_over());
    }
    port.close_all();
    try {
        session.close(CurrentTime::now());
    } catch (const EnvironmentError& error) {
        log_warning(fmt::format("{}; the trace lacks only its closing record", error.what()));
    }
    return server.record();
}

}  // namespace

PortOptions port_for(const model::Task& task, PortOptions port) {
    port.limits.queued_bytes += task.step_count() * queued_bytes_per_step;
    return port;
}

RunSettings settings_for(const std::string& run, const LiveOptions& options, bool keeps_trace) {
    return {run,
            options.speed,
            options.patience_seconds,
            keeps_trace,
            options.repair,
            options.has_external_clock,
            options.port.admission.heartbeat_seconds};
}

void announce_listening(const Address& address, const std::string& run, const LiveOptions& options) {
    log_info(fmt::format("listening on {} for run {}", address.text(), run));
    if (options.on_listening) {
        options.on_listening(address);
    }
}

RunRecord run_live(const model::Task& task, const DispatchPlan& plan, const LiveOptions& options,
                   const std::optional<NewTrace>& trace) {
    const std::string run = trace ? trace->header.run : random_name();
    std::unique_ptr<trace::Storage> storage;
    const RunSettings settings = settings_for(run, options, trace && trace->memory == nullptr);
    Session session(task, plan, settings);
    Port port(port_for(task, options.port));
    // Listen first, so that no trace file is left behind if the port is in use.
    const Address address = port.listen(options.listen.value_or(default_address()));
    if (trace) {
        storage = settings.keeps_trace ? trace::create_live_trace(trace->path) : nullptr;
        session.begin_trace(storage ? *storage : *trace->memory, trace->header);
    }
    return serve(session, port, address, options);
}

RunRecord resume_live(const model::Task& task, const DispatchPlan& plan, const LiveOptions& options,
                      const std::string& run, trace::Storage& storage, std::optional<double> downtime_seconds) {
    Session session(task, plan, settings_for(run, options, true));
    session.restore(storage, downtime_seconds ? std::optional(wall_span(*downtime_seconds)) : std::nullopt);
    if (session.is_finished()) {
        log_warning("this run is over already");
        return session.server().record();
    }
    if (!options.listen && session.last_address().empty()) {
        throw InputError(storage.name() + ": does not say where its run listened; give an address");
    }
    Port port(port_for(task, options.port));
    const Address address = port.listen(options.listen ? *options.listen : parse_address(session.last_address()));
    if (session.server().record().done) {
        log_warning("this run is over already, but its controllers may not have heard so");
    }
    return serve(session, port, address, options);
}

}  // namespace leeway::dispatcher
