#pragma once

#include "leeway/dispatcher/server/protocol/admission_control.h"
#include "leeway/dispatcher/server/sockets/in_process_channel.h"
#include "leeway/dispatcher/wire/transport.h"

namespace leeway::dispatcher {

class Workload;

struct PortOptions {
    AdmissionOptions admission;
    std::optional<ServerTls> tls;
    bool is_insecure = false;  // Allows listening beyond loopback with no token.
    TransportLimits limits;
    InProcessChannel* in_process_channel = nullptr;  // Must outlive the port.
};

// Checks an address that is not loopback. Throws InputError if listening there is unsafe, and warns of lesser risks.
void check_exposure(const Address& address, const PortOptions& options);

// A dispatcher's listening endpoint: a Transport with AdmissionControl. While it exists, SIGINT and SIGTERM are events.
class Port {
public:
    explicit Port(const PortOptions& options);
    ~Port() { channel_.shut(); }
    Port(const Port&) = delete;
    Port& operator=(const Port&) = delete;

    // Returns the address with its real port. Throws InputError if that would be unsafe, and EnvironmentError.
    Address listen(const Address& address);
    // Takes the workload's turns until it is over, and then closes all connections. Throws as the workload does.
    void serve(Workload& workload);

    // Whether `wait` takes in-process calls. The next `send` ends those calls, so it must belong to the turn that
    // handles their events.
    enum class InProcessCalls : std::uint8_t { included, deferred };
    // Waits for admitted events. May return before `until`, with none.
    std::vector<LinkEvent> wait(std::optional<WallTime> until, InProcessCalls calls = InProcessCalls::included);
    void send(const std::vector<Outgoing>& lines);
    // Publishes a summary after each turn. Calls `summarize()` only if another thread waits for one, or if `is_last`.
    template <class Summarize>
    void offer_summary(const Summarize& summarize, bool is_last, const std::string& standby_reason = "") {
        if (is_last || channel_.is_summary_wanted()) {
            channel_.give_summary({summarize(), is_last, standby_reason, admission_.health(), admission_.positions()});
        }
    }
    void wake() { transport_.wake(); }
    void close_all() { transport_.close_all(); }

private:
    PortOptions options_;
    InProcessChannel idle_channel_;  // Takes the place of a channel that the options do not give.
    InProcessChannel& channel_ = options_.in_process_channel != nullptr ? *options_.in_process_channel : idle_channel_;
    AdmissionControl admission_;
    Transport transport_;
};

}  // namespace leeway::dispatcher
