#pragma once

#include "leeway/dispatcher/server/etcd/node.h"
#include "leeway/dispatcher/server/service/service.h"

namespace leeway::etcd {

// As `dispatcher::serve`, with the ledger and the traces in etcd. Of the nodes that share those, one leads all runs,
// so that one queue decides which may drive an agent. Gives the number of runs that are open, if it was leading.
std::optional<std::size_t> serve(dispatcher::ServiceOptions options, const NodeOptions& node,
                                 const dispatcher::Address& listen, const dispatcher::PortOptions& port_options);

// Whether the client's location is that of a service. Both throw as a Client does.
bool is_service(Client& client);
// For one of its runs.
bool is_done_at_service(const Location& run);

}  // namespace leeway::etcd
