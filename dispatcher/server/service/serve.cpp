#include "leeway/dispatcher/server/service/serve.h"

#include <fmt/core.h>

#include "leeway/dispatcher/wire/log.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {

std::size_t serve(ServiceOptions options, const std::string& folder, const Address& listen,
                  const PortOptions& port_options) {
    Port port(port_options);
    options.wake = [&port] { port.wake(); };
    options.heartbeat_seconds = port_options.admission.heartbeat_seconds;
    // Listen first, so that no folder is left behind if listening fails.
    const Address address = port.listen(listen);
    Service service(std::move(options), open_folder(folder));
    service.open(CurrentTime::now(), address.text());
    log_info(fmt::format("listening on {} as service {}, with {} open in {}", address.text(), service.name(),
                         counted(service.open_runs(), "run"), folder));
    while (!service.is_over()) {
        const std::vector<LinkEvent> events = port.wait(service.next_wake());
        const LogDelay delay;
        port.send(service.take_turn(CurrentTime::now(), events));
        port.offer_summary([&] { return service.summary(Transport::now()); }, service.is_over());
    }
    port.close_all();
    service.close(CurrentTime::now());
    return service.open_runs();
}

}  // namespace leeway::dispatcher
