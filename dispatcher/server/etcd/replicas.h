#pragma once

#include "leeway/dispatcher/server/etcd/node.h"
#include "leeway/dispatcher/server/service/service.h"
#include "leeway/dispatcher/server/sockets/live_run.h"

namespace leeway::etcd {

// Works like `run_live`, with the trace in etcd, where no trace of that name may exist yet. Without a header, works
// like `resume_live`; the downtime applies only to the first takeover.
dispatcher::RunRecord dispatch_run(const model::Task& task, const dispatcher::DispatchPlan& plan,
                                   const dispatcher::LiveOptions& options, const NodeOptions& node);

// Runs a service until a signal, with the run index and the traces in etcd. One node leads all runs, so that one queue
// decides which run may drive an agent. Returns the number of open runs, if this node was leading.
std::optional<std::size_t> serve(dispatcher::ServiceOptions options, const NodeOptions& node,
                                 const dispatcher::Address& listen, const dispatcher::PortOptions& port_options);

// Returns whether the client's location holds a service. Throws as a Client does.
bool is_service(Client& client);
// Returns whether a run's service has finished with the run, or no longer exists. Throws as a Client does.
bool is_done_at_service(const Location& run);

}  // namespace leeway::etcd
