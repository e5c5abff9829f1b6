#include "leeway/dispatcher/server/sockets/port.h"

#include <sys/resource.h>

#include "leeway/dispatcher/server/protocol/workload.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

// Raises the limit on open files. The usual soft limit, 1,024, exists only for the sake of select().
void make_room_for(std::size_t connections) {
    constexpr rlim_t other_files = 512;
    if (rlimit limit{}; ::getrlimit(RLIMIT_NOFILE, &limit) == 0 && limit.rlim_cur < connections + other_files) {
        limit.rlim_cur = std::min<rlim_t>(connections + other_files, limit.rlim_max);
        ::setrlimit(RLIMIT_NOFILE, &limit);
    }
}

}  // namespace

void check_exposure(const Address& address, const PortOptions& options) {
    const std::string exposure = printable(address.text()) + " is not loopback, and ";
    if (!options.admission.access.demands_token()) {
        const std::string risk = exposure + "with no token whoever can reach it can move the robots";
        if (!options.is_insecure) {
            throw InputError(risk + "; give --token-file, or insist with --insecure");
        }
        log_warning(risk);
    } else if (!options.tls) {
        log_warning(exposure + "without --tls-cert the tokens cross the network in the clear");
    }
}

Port::Port(const PortOptions& options) : options_(options), admission_(options.admission), transport_(options.limits) {
    make_room_for(options.limits.connections);
    transport_.catch_interrupts();
    channel_.open([this] { wake(); });
}

Address Port::listen(const Address& address) {
    if (!is_local(address)) {
        check_exposure(address, options_);
    }
    return transport_.listen(address, options_.tls);
}

void Port::serve(Workload& workload) {
    while (!workload.is_over()) {
        workload.begin_due_jobs();
        const std::vector<LinkEvent> events = wait(workload.next_wake());
        const LogDelay delay;
        send(workload.take_turn(CurrentTime::now(), events));
        offer_summary([&] { return workload.summary(Transport::now()); }, workload.is_over());
        workload.take_due_snapshots();
    }
    close_all();
}

std::vector<LinkEvent> Port::wait(std::optional<WallTime> until, InProcessCalls calls) {
    std::vector<LinkEvent> events = transport_.wait(sooner(until, admission_.next_wake()));
    if (calls == InProcessCalls::included) {
        channel_.add_waiting_calls(events);
    }
    events = admission_.admit(Transport::now(), std::move(events));
    const std::vector<Outgoing> lines = admission_.take_outgoing();
    transport_.send(lines);
    channel_.collect_answers(lines);
    return events;
}

void Port::send(const std::vector<Outgoing>& lines) {
    admission_.note_sent(lines);
    transport_.send(lines);
    channel_.collect_answers(lines);
    channel_.end_turn();
}

}  // namespace leeway::dispatcher
