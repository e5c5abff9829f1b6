#pragma once

#include <functional>
#include <optional>
#include <string>

#include "leeway/dispatcher/engine/repair_trigger.h"
#include "leeway/dispatcher/server/sockets/port.h"
#include "leeway/dispatcher/trace/record.h"
#include "leeway/dispatcher/trace/storage.h"
#include "leeway/support/errors.h"

namespace leeway::dispatcher {

struct RunSettings;

struct LiveOptions {
    std::optional<Address> listen;  // Defaults to loopback, or to a resumed run's last address.
    double speed = 1;               // Plan units a second.
    double patience_seconds = 60;   // How long a run that can go no further waits for news.
    // Called once controllers can connect, with the real port.
    std::function<void(const Address&)> on_listening;
    Repair repair;
    PortOptions port;
    bool has_external_clock = false;
};

struct NewTrace {
    std::string path;      // Must not hold anything yet.
    trace::Header header;  // Its run's name comes from `random_name`.
    // Storage to use instead of `path`, for a run that is only watched. Such a run cannot be resumed.
    trace::Storage* memory = nullptr;
};

// A failure to write the trace. Nothing that the trace lacks has been sent, so the run can be resumed.
class TraceFault : public EnvironmentError {
public:
    using EnvironmentError::EnvironmentError;
};

// Returns `port` with a send queue large enough to release the whole plan at once. For any driver of a Session.
PortOptions port_for(const model::Task& task, PortOptions port);
RunSettings settings_for(const std::string& run, const LiveOptions& options, bool keeps_trace);
void announce_listening(const Address& address, const std::string& run, const LiveOptions& options);

// Dispatches the plan in real time to the controllers that connect, as docs/protocol.md describes, and logs through
// spdlog's default logger. With a trace, SIGINT and SIGTERM leave a run that can be resumed, and the result then has
// no `done`; without one they cancel the run.
// Throws InputError for a bad speed, patience or path, EnvironmentError if it cannot listen, and TraceFault.
RunRecord run_live(const model::Task& task, const DispatchPlan& plan, const LiveOptions& options,
                   const std::optional<NewTrace>& trace = std::nullopt);

// Resumes the run named `run` from the storage, and goes on as `run_live` does. The task, the plan and the speed must
// match the trace's header. `downtime_seconds` overrides the measured time since the last record.
RunRecord resume_live(const model::Task& task, const DispatchPlan& plan, const LiveOptions& options,
                      const std::string& run, trace::Storage& storage, std::optional<double> downtime_seconds);

}  // namespace leeway::dispatcher
