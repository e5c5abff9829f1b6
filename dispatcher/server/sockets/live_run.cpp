#include "leeway/dispatcher/server/sockets/live_run.h"

#include <fmt/core.h>

#include "leeway/dispatcher/server/protocol/session.h"
#include "leeway/dispatcher/wire/log.h"

namespace leeway::dispatcher {
namespace {

constexpr std::size_t queued_bytes_per_step = 512;

template <class Write>
void with_trace(const Write& write) {
    try {
        write();
    } catch (const EnvironmentError& error) {
        throw TraceFault(error.what());
    }
}

RunRecord serve(Session& session, Port& port, const Address& address, const LiveOptions& options) {
    with_trace([&] { session.open(CurrentTime::now(), with_absolute_path(address).text()); });
    announce_listening(address, options);
    with_trace([&] { port.serve(session); });
    try {
        session.close(CurrentTime::now());
    } catch (const EnvironmentError& error) {
        log_warning(fmt::format("{}; the trace lacks only its closing record", error.what()));
    }
    return session.server().record();
}

}  // namespace

PortOptions port_for(const model::Task& task, PortOptions port) {
    port.limits.queued_bytes += task.step_count() * queued_bytes_per_step;
    return port;
}

void announce_listening(const Address& address, const LiveOptions& options) {
    log_info(fmt::format("listening on {} for run {}", address.text(), options.settings.run));
    if (options.on_listening) {
        options.on_listening(address);
    }
}

RunRecord run_live(const model::Task& task, const DispatchPlan& plan, const LiveOptions& options,
                   const std::string& path, trace::Storage* memory) {
    std::unique_ptr<trace::Storage> file;
    Port port(port_for(task, options.port));
    Session session(task, plan, options.settings, [&] { port.wake(); });
    // Listen first, so that no trace file is left behind if the port is in use.
    const Address address = port.listen(options.listen.value_or(default_address()));
    if (options.header && !options.settings.keeps_trace && memory == nullptr) {
        session.keep_header(*options.header);
    } else if (options.header) {
        file = options.settings.keeps_trace ? trace::create_live_trace(path) : nullptr;
        session.begin_trace(file ? *file : *memory, *options.header);
    }
    return serve(session, port, address, options);
}

RunRecord resume_live(const model::Task& task, const DispatchPlan& plan, const LiveOptions& options,
                      trace::Storage& storage) {
    std::optional<Port> port;  // It outlives the session, which wakes it, but catches no signal during a long restore.
    Session session(task, plan, options.settings, [&] { port->wake(); });
    session.restore(storage, options.downtime);
    if (session.is_finished()) {
        log_warning("this run is over already");
        return session.server().record();
    }
    if (!options.listen && session.last_address().empty()) {
        throw InputError(storage.name() + ": does not say where its run listened; give an address");
    }
    port.emplace(port_for(task, options.port));
    const Address address = port->listen(options.listen ? *options.listen : parse_address(session.last_address()));
    if (session.server().record().done) {
        log_warning("this run is over already, but its controllers may not have heard so");
    }
    return serve(session, *port, address, options);
}

}  // namespace leeway::dispatcher
