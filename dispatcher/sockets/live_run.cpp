#include "leeway/dispatcher/sockets/live_run.h"

#include <fmt/core.h>

#include <random>

#include "leeway/dispatcher/sockets/coordinator.h"
#include "leeway/dispatcher/sockets/log.h"
#include "leeway/dispatcher/sockets/transport.h"

namespace leeway::dispatcher {
namespace {

// So that even a whole plan may be released at once.
constexpr std::size_t queued_bytes_per_step = 512;

std::string new_run_name() {
    std::random_device random;
    return fmt::format("{:08x}{:08x}", random(), random());
}

}  // namespace

RunRecord run_live(const pddl::Task& task, const DispatchPlan& plan, const LiveOptions& options) {
    const std::string run = new_run_name();
    Coordinator coordinator(task, plan, {run, options.speed, options.patience_seconds});
    TransportLimits limits;
    limits.queued_bytes += task.step_count() * queued_bytes_per_step;
    Transport transport(limits);
    transport.catch_interrupts();
    const Address address = transport.listen(options.listen);
    log_info(fmt::format("listening on {} for run {}", address.text(), run));
    if (options.on_listening) {
        options.on_listening(address);
    }

    coordinator.advance(Transport::now());
    while (!coordinator.record().done) {
        for (const LinkEvent& event : transport.wait(coordinator.next_wake())) {
            coordinator.handle(Transport::now(), event);
            transport.send(coordinator.take_outgoing());
        }
        coordinator.advance(Transport::now());
        transport.send(coordinator.take_outgoing());
    }
    transport.close_all();
    return coordinator.record();
}

}  // namespace leeway::dispatcher
