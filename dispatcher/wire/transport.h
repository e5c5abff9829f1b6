#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "leeway/dispatcher/wire/connection_options.h"
#include "leeway/dispatcher/wire/link.h"

namespace leeway::dispatcher {

struct TransportLimits {
    std::size_t connections = 2048;
    // Over all connections. Beyond it, the one that has most waiting is dropped.
    std::size_t queued_bytes = std::size_t{32} << 20U;
};

// Lines over TCP and Unix sockets, for either end, on the caller's thread. It knows nothing of the protocol.
// The lines of one `send` leave in one write, at once; all else moves only within `wait` and `close_all`.
class Transport {
public:
    explicit Transport(TransportLimits limits = {});
    ~Transport();
    Transport(const Transport&) = delete;
    Transport& operator=(const Transport&) = delete;

    // Returns the address with its real port. Throws EnvironmentError.
    Address listen(const Address& address, const std::optional<ServerTls>& tls = std::nullopt);
    // Whether only this machine could reach a listener there. Throws EnvironmentError.
    bool is_local(const Address& address);
    // Leads to an `opened` event, or to a `closed` one that says why not. With TLS, no line moves before the handshake,
    // and a failure of that closes the connection.
    ConnectionId connect(const Address& address, const std::optional<ClientTls>& tls = std::nullopt);
    // SIGINT, SIGTERM and SIGHUP become events for as long as the transport lives.
    void catch_interrupts();

    static WallTime now();
    // Returns once there are events, or at `until`. It reads all that has arrived on each connection, up to a
    // limit that keeps any one from starving the others.
    std::vector<LinkEvent> wait(std::optional<WallTime> until);
    // Makes `wait` return. Only this may be called from another thread.
    void wake();
    // A line for a connection that has gone is lost, as it might be on the way.
    void send(const std::vector<Outgoing>& lines);
    // Returns when every peer has had its lines and has closed its end, or after two seconds.
    void close_all();

private:
    class Sockets;

    std::unique_ptr<Sockets> sockets_;  // Keeps Asio in one unit.
};

}  // namespace leeway::dispatcher
