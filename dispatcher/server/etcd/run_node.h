#pragma once

#include <optional>
#include <string>

#include "leeway/dispatcher/server/etcd/node.h"
#include "leeway/dispatcher/server/sockets/live_run.h"

namespace leeway::etcd {

// Works like `run_live`, with the trace in etcd, where no trace of that name may exist yet. Without a header, works
// like `resume_live` for the run named `run`; `downtime_seconds` applies only to the first takeover.
dispatcher::RunRecord dispatch_run(const model::Task& task, const dispatcher::DispatchPlan& plan,
                                   const dispatcher::LiveOptions& options, const NodeOptions& node,
                                   const std::string& run, const std::optional<trace::Header>& header,
                                   std::optional<double> downtime_seconds = std::nullopt);

}  // namespace leeway::etcd
