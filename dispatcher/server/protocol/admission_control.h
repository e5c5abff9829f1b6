#pragma once

#include <map>
#include <span>
#include <utility>
#include <vector>

#include "leeway/dispatcher/server/protocol/access.h"
#include "leeway/dispatcher/server/protocol/event_queue.h"
#include "leeway/dispatcher/server/protocol/health_list.h"
#include "leeway/dispatcher/wire/link.h"

namespace leeway::dispatcher {

struct AdmissionOptions {
    Access access;
    double heartbeat_seconds = 5;  // Between pings; 0 for none.
    double hello_seconds = 10;
};

// Stands between the sockets and a dispatcher. Nothing behind it hears of a peer before a hello that is in order, nor
// gets a request that the peer may not make. News that comes before the hello is passed on behind it. The gate also
// pings, and keeps each peer's last `health`, which belongs to no run. It has no clock or socket.
class AdmissionControl {
public:
    static constexpr int max_unanswered_pings = 3;

    explicit AdmissionControl(AdmissionOptions options) : options_(std::move(options)) {}

    // Gives what passes, with the lines read. It must also be called at `next_wake`.
    std::vector<LinkEvent> admit(WallTime now, std::vector<LinkEvent> events);
    std::optional<WallTime> next_wake() const;
    // Its own lines.
    std::vector<Outgoing> take_outgoing() { return std::exchange(outgoing_, {}); }
    // For those of the dispatcher, which may close connections.
    void note_sent(std::span<const Outgoing> lines);

    // Of the connected peers that have reported it, the most urgent first.
    std::vector<ControllerHealth> health() const;
    const AdmissionOptions& options() const { return options_; }

private:
    struct UngreetedPeer {
        std::string address;
        WallTime due{};
        EventQueue early_news;
        std::size_t early_bytes = 0;
    };

    struct AdmittedPeer {
        const Grant* grant = nullptr;
        ControllerHealth health;  // With no report until it sends one.
        int unanswered_pings = 0;
    };

    void hear_stranger(WallTime now, const LinkEvent& event);
    void hear_guest(LinkEvent event);
    void turn_away(WallTime now, ConnectionId connection, const std::string& cause);
    void log_sparingly(WallTime now, const std::string& message);
    void ping_all();

    AdmissionOptions options_;
    std::map<ConnectionId, UngreetedPeer> strangers_;  // The first is due first.
    std::map<ConnectionId, AdmittedPeer> guests_;
    WallTime next_ping_{};
    WallTime logs_paid_until_{};
    std::vector<LinkEvent> admitted_;
    std::vector<Outgoing> outgoing_;
};

}  // namespace leeway::dispatcher
