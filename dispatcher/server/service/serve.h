#pragma once

#include "leeway/dispatcher/server/service/service.h"
#include "leeway/dispatcher/server/sockets/port.h"

namespace leeway::dispatcher {

// Runs a service on sockets until SIGINT or SIGTERM, and returns the number of runs that are left to be resumed. Throws
// as a Service and a Port do.
std::size_t serve(ServiceOptions options, const std::string& folder, const Address& listen,
                  const PortOptions& port_options);

}  // namespace leeway::dispatcher
