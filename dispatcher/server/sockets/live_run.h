#pragma once

#include <functional>
#include <optional>
#include <string>

#include "leeway/dispatcher/server/protocol/run_context.h"
#include "leeway/dispatcher/server/sockets/port.h"
#include "leeway/dispatcher/trace/record.h"
#include "leeway/dispatcher/trace/storage.h"
#include "leeway/support/errors.h"

namespace leeway::dispatcher {

struct LiveOptions {
    RunSettings settings;
    std::optional<Address> listen;  // Defaults to loopback, or to a resumed run's last address.
    // Called once controllers can connect, with the real port.
    std::function<void(const Address&)> on_listening;
    PortOptions port;
    std::optional<trace::Header> header;  // Set only for a new run.
    std::optional<WallTime> downtime;     // For a resumed run, overrides the measured time since the last record.
};

// A failure to write the trace. Nothing that the trace lacks has been sent, so the run can be resumed.
class TraceFault : public EnvironmentError {
public:
    using EnvironmentError::EnvironmentError;
};

// Returns `port` with a send queue large enough to release the whole plan at once. For any driver of a Session.
PortOptions port_for(const model::Task& task, PortOptions port);
void announce_listening(const Address& address, const LiveOptions& options);

// Dispatches the plan in real time to the controllers that connect, as docs/protocol.md describes, and logs through
// spdlog's default logger. With a trace, SIGINT and SIGTERM leave a run that can be resumed, and the result then has
// no `done`; without one they cancel the run.
// The trace goes to `path`, which must not hold anything yet. Without `keeps_trace` it goes to `memory`, if set, to be
// watched. Throws InputError for a bad speed, patience or path, EnvironmentError if it cannot listen, and TraceFault.
RunRecord run_live(const model::Task& task, const DispatchPlan& plan, const LiveOptions& options,
                   const std::string& path = "", trace::Storage* memory = nullptr);

// Resumes the run in the storage, and goes on as `run_live` does. The task, the plan, the run's name and the speed must
// match the trace's header.
RunRecord resume_live(const model::Task& task, const DispatchPlan& plan, const LiveOptions& options,
                      trace::Storage& storage);

}  // namespace leeway::dispatcher
