#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>

// What passes between the protocol's logic and whatever carries its lines: sockets, or a test.
namespace leeway::dispatcher {

// A time on one steady clock, from any origin, or a duration.
using WallTime = std::chrono::nanoseconds;
// A connection's number. Numbers increase in the order in which connections open.
using ConnectionId = std::uint64_t;

struct Request;

// How a TLS handshake failed, if it did.
enum class TlsFault : std::uint8_t { none, certificate_refused, other };

struct LinkEvent {
    enum class Kind : std::uint8_t {
        opened,  // `text` says who the peer is.
        line,    // `text` is the line, without its line end.
        overlong_line,
        closed,     // `text` says why.
        interrupt,  // `text` names the signal.
        // The remaining kinds do not come from sockets.
        refused,  // AdmissionControl has refused a line; `text` says why.
        silent,   // The peer answers no pings.
        revived,
        order,  // A service's own `RunCommand` for one of its runs; `text` says why.
    };

    Kind kind = Kind::line;
    ConnectionId connection = 0;
    std::string text;
    std::shared_ptr<const Request> request;  // The parsed line, if set. It then takes the place of `text`.
    TlsFault tls_fault = TlsFault::none;     // Only for `closed`.
};

struct Outgoing {
    ConnectionId connection = 0;
    std::string line;      // Without its line end.
    bool is_last = false;  // The connection is closed after this line.
};

// Converts seconds, rounding up. Clamps to about 30 years, which stands for never, so that sums cannot overflow.
inline WallTime wall_span(double seconds) {
    return std::chrono::ceil<WallTime>(std::chrono::duration<double>(std::clamp(seconds, 0.0, 1e9)));
}

// Returns the earlier of two times, where nullopt means never.
inline std::optional<WallTime> sooner(std::optional<WallTime> a, std::optional<WallTime> b) {
    return a && (!b || *a < *b) ? a : b;
}

}  // namespace leeway::dispatcher
