#pragma once

#include <map>
#include <span>
#include <utility>
#include <vector>

#include "leeway/dispatcher/server/protocol/access.h"
#include "leeway/dispatcher/server/protocol/event_queue.h"
#include "leeway/dispatcher/server/protocol/peer_positions.h"
#include "leeway/dispatcher/server/protocol/rate_limit.h"
#include "leeway/dispatcher/wire/health.h"
#include "leeway/dispatcher/wire/link.h"

namespace leeway::dispatcher {

struct AdmissionOptions {
    Access access;
    double heartbeat_seconds = 5;  // The interval between pings; 0 for no pings.
    double hello_seconds = 10;
};

// Filters events between the sockets and a dispatcher. The dispatcher sees a peer only after a valid hello, and gets
// only the requests that the peer's token allows. News that precedes the hello is passed on after it. This class also
// pings peers, and keeps each peer's last `health` and positions, which belong to no run. It has no clock or socket.
class AdmissionControl {
public:
    static constexpr int max_unanswered_pings = 3;

    explicit AdmissionControl(AdmissionOptions options) : options_(std::move(options)) {}

    // Returns the admitted events, with their lines parsed. Must also be called at `next_wake`.
    std::vector<LinkEvent> admit(WallTime now, std::vector<LinkEvent> events);
    std::optional<WallTime> next_wake() const;
    // Returns the lines that admission control itself sends, such as pings and errors.
    std::vector<Outgoing> take_outgoing() { return std::exchange(outgoing_, {}); }
    // Notes the lines that the dispatcher sends, because they may close connections.
    void note_sent(std::span<const Outgoing> lines);

    // Returns the last health report of each connected peer that has sent one: stopped machines first, then
    // machines with errors, and otherwise by name.
    std::vector<ControllerHealth> health() const;
    // Returns the last position of each agent, by name. Of two connections that report one, the newer counts.
    std::vector<AgentPosition> positions() const;

private:
    struct UngreetedPeer {
        std::string address;
        WallTime due{};
        EventQueue early_news;
        std::size_t early_bytes = 0;
    };

    struct AdmittedPeer {
        const Grant* grant = nullptr;
        ControllerHealth health;  // Has no report until the peer sends one.
        PeerPositions positions;
        int unanswered_pings = 0;
    };

    void handle_ungreeted(WallTime now, const LinkEvent& event);
    void handle_admitted(LinkEvent event);
    void reject(WallTime now, ConnectionId connection, const std::string& cause);
    void log_rate_limited(WallTime now, const std::string& message);
    void ping_all();

    AdmissionOptions options_;
    std::map<ConnectionId, UngreetedPeer> ungreeted_;  // Ordered by id, and so by hello timeout.
    std::map<ConnectionId, AdmittedPeer> peers_;
    WallTime next_ping_{};
    RateLimit log_limit_{std::chrono::seconds(5), 10};  // So that peers without a token cannot fill a disk.
    std::vector<LinkEvent> admitted_;
    std::vector<Outgoing> outgoing_;
};

}  // namespace leeway::dispatcher
