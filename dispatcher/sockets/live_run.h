#pragma once

#include <functional>

#include "leeway/dispatcher/dispatch_plan.h"
#include "leeway/dispatcher/run_record.h"
#include "leeway/dispatcher/sockets/address.h"

namespace leeway::dispatcher {

struct LiveOptions {
    Address listen;
    double speed = 1;              // Plan units a second.
    double patience_seconds = 60;  // How long a run that can go no further waits for news.
    // Called once controllers can connect, with the real port.
    std::function<void(const Address&)> on_listening;
};

// Dispatches the plan in real time to the controllers that connect, as docs/protocol.md describes, and logs through
// spdlog's default logger. SIGINT and SIGTERM cancel the run. The result has `done` set.
// Throws InputError for a bad speed or patience, EnvironmentError if it cannot listen.
RunRecord run_live(const pddl::Task& task, const DispatchPlan& plan, const LiveOptions& options);

}  // namespace leeway::dispatcher
