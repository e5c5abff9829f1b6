#pragma once

#include "leeway/dispatcher/server/protocol/admission_control.h"
#include "leeway/dispatcher/server/sockets/in_process_channel.h"
#include "leeway/dispatcher/wire/transport.h"

namespace leeway::dispatcher {

struct PortOptions {
    AdmissionOptions admission;
    std::optional<ServerTls> tls;
    bool is_insecure = false;  // It may listen beyond loopback with no token.
    TransportLimits limits;
    InProcessChannel* in_process_channel = nullptr;  // Must outlive the port.
};

// For an address beyond loopback. Throws InputError if listening there would be unsafe, and warns of lesser risks.
void check_exposure(const Address& address, const PortOptions& options);

// Where a dispatcher listens: a transport behind a gate. SIGINT and SIGTERM are events for as long as it lives.
class Port {
public:
    explicit Port(const PortOptions& options);
    ~Port();
    Port(const Port&) = delete;
    Port& operator=(const Port&) = delete;

    // Returns the address with its real port. Throws InputError if that would be unsafe, and EnvironmentError.
    Address listen(const Address& address);
    // Those at the side door. The next `send` ends their visit, so it has to be of the turn that has their events.
    enum class Visitors : std::uint8_t { let_in, kept_out };
    // It may return before `until`, with nothing.
    std::vector<LinkEvent> wait(std::optional<WallTime> until, Visitors visitors = Visitors::let_in);
    void send(const std::vector<Outgoing>& lines);
    // After each turn. Calls `feel()` only if somebody at the side door waits for a pulse, or if it is the last.
    template <class Feel>
    void offer_summary(const Feel& feel, bool is_last, const std::string& excuse = "") {
        if (InProcessChannel* channel = options_.in_process_channel;
            channel != nullptr && (is_last || channel->is_summary_wanted())) {
            channel->give_summary({feel(), is_last, excuse, admission_.health()});
        }
    }
    void wake() { transport_.wake(); }
    void close_all() { transport_.close_all(); }

private:
    PortOptions options_;
    AdmissionControl admission_;
    Transport transport_;
};

}  // namespace leeway::dispatcher
