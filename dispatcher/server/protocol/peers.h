#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "leeway/dispatcher/executive/jobs/job_messages.h"
#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/dispatcher/server/protocol/rate_limit.h"
#include "leeway/dispatcher/server/protocol/routing.h"

namespace leeway::dispatcher {

// A request that is well formed, but that the run refuses.
struct Refusal : BadLine {
    Refusal(const std::string& message, std::optional<RefusalCause> why) : BadLine(message), cause(why) {}

    std::optional<RefusalCause> cause;
};

struct Peer {
    std::string address;
    std::string name;         // Empty until the peer's hello.
    ControllerId controller;  // Invalid until the peer's hello.
    std::size_t bad_lines = 0;
    bool has_had_absence_warning = false;
    // Each computed status or problem takes a pass over the plan, while all other peers wait.
    RateLimit status_limit{std::chrono::milliseconds(500), 10};
    std::optional<std::string> plan_so_far;
};

// A run's open connections, and the lines that wait to be sent on them.
class Peers {
public:
    void add(ConnectionId connection, std::string address) { peers_[connection] = {.address = std::move(address)}; }
    void remove(ConnectionId connection);
    bool contains(ConnectionId connection) const { return peers_.contains(connection); }
    Peer& at(ConnectionId connection) { return peers_.at(connection); }
    void subscribe(ConnectionId connection) { subscribers_.insert(connection); }
    const std::set<ConnectionId>& subscribers() const { return subscribers_; }

    void send(ConnectionId to, const MessageWriter& message) { outgoing_.push_back({to, message.line()}); }
    void send_and_close(ConnectionId to, const MessageWriter& last) { outgoing_.push_back({to, last.line(), true}); }
    void send_and_close_all(const MessageWriter& last);
    void send_to_subscribers(const MessageWriter& message);
    // Answers a bad line with an error. Logs only each peer's first few, so that a peer cannot fill a disk.
    void refuse(ConnectionId from, const std::string& message, std::optional<RefusalCause> cause = std::nullopt);
    std::vector<Outgoing> take_outgoing() { return std::exchange(outgoing_, {}); }

private:
    std::map<ConnectionId, Peer> peers_;
    std::set<ConnectionId> subscribers_;
    std::vector<Outgoing> outgoing_;
};

}  // namespace leeway::dispatcher
