#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>

// What passes between the protocol's logic and whatever carries its lines: sockets, or a test.
namespace leeway::dispatcher {

// On one steady clock, from any origin.
using WallTime = std::chrono::nanoseconds;
// They rise in the order of opening.
using ConnectionId = std::uint64_t;

struct Request;

struct LinkEvent {
    enum class Kind : std::uint8_t {
        opened,  // `text` says who the peer is.
        line,    // Without its end.
        overlong_line,
        closed,     // `text` says why.
        interrupt,  // `text` names the signal.
        // The rest do not come from sockets.
        refused,  // A line that a gate has held back; `text` says why.
        silent,   // The peer answers no pings.
        revived,
        order,  // A service's own `RunCommand` for one of its runs; `text` says why.
    };

    Kind kind = Kind::line;
    ConnectionId connection = 0;
    std::string text;
    std::shared_ptr<const Request> request;  // If the line has been read already. It then counts, and not the text.
};

struct Outgoing {
    ConnectionId connection = 0;
    std::string line;      // Without its end.
    bool is_last = false;  // The connection is to be closed after it.
};

// Rounds up. Anything over 30 years is as good as for ever, and is cut so that sums cannot overflow.
inline WallTime wall_span(double seconds) {
    return std::chrono::ceil<WallTime>(std::chrono::duration<double>(std::clamp(seconds, 0.0, 1e9)));
}

// Nothing stands for never.
inline std::optional<WallTime> sooner(std::optional<WallTime> a, std::optional<WallTime> b) {
    return a && (!b || *a < *b) ? a : b;
}

}  // namespace leeway::dispatcher
