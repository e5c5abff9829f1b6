#pragma once

#include "leeway/dispatcher/server/etcd/node.h"
#include "leeway/dispatcher/server/service/service.h"

namespace leeway::etcd {

// Works like `dispatcher::serve`, with the run index and the traces in etcd. One node leads all runs, so that one queue
// decides which run may drive an agent. Returns the number of open runs, if this node was leading.
std::optional<std::size_t> serve(dispatcher::ServiceOptions options, const NodeOptions& node,
                                 const dispatcher::Address& listen, const dispatcher::PortOptions& port_options);

// Returns whether the client's location holds a service. Throws as a Client does.
bool is_service(Client& client);
// Returns whether a run's service has finished with the run, or no longer exists. Throws as a Client does.
bool is_done_at_service(const Location& run);

}  // namespace leeway::etcd
