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
    // The limit on unsent bytes over all connections. Beyond it, the connection with the longest queue is dropped.
    std::size_t queued_bytes = std::size_t{32} << 20U;
};

// Returns whether only this machine could reach a listener at the address. Throws EnvironmentError.
bool is_local(const Address& address);

// Carries lines over TCP and Unix sockets, for clients and servers, on the caller's thread. It knows no protocol. The
// lines of one `send` leave at once, in one write; all other I/O happens only inside `wait` and `close_all`.
class Transport {
public:
    explicit Transport(TransportLimits limits = {});
    ~Transport();
    Transport(const Transport&) = delete;
    Transport& operator=(const Transport&) = delete;

    // Returns the address with its real port. Throws EnvironmentError.
    Address listen(const Address& address, const std::optional<ServerTls>& tls = std::nullopt);
    // Starts to connect, which leads to an `opened` event, or to a `closed` event with the reason. With TLS, no line
    // moves before the handshake, and a failed handshake closes the connection.
    ConnectionId connect(const Address& address, const std::optional<ClientTls>& tls = std::nullopt);
    // Turns SIGINT, SIGTERM and SIGHUP into events for as long as the transport exists.
    void catch_interrupts();

    static WallTime now() { return std::chrono::steady_clock::now().time_since_epoch(); }
    // Returns once there are events, or at `until`. It reads all that has arrived on each connection, up to a
    // limit that keeps any one from starving the others.
    std::vector<LinkEvent> wait(std::optional<WallTime> until);
    // Makes `wait` return. This is the only method that another thread may call.
    void wake();
    // Sends the lines. A line for a closed connection is dropped, as the network might drop it.
    void send(const std::vector<Outgoing>& lines);
    // Returns when every peer has had its lines and has closed its end, or after two seconds.
    void close_all();

private:
    class Sockets;

    std::unique_ptr<Sockets> sockets_;  // Keeps Asio out of this header.
};

}  // namespace leeway::dispatcher
