#include "leeway/dispatcher/server/protocol/peers.h"

#include <fmt/core.h>

#include "leeway/dispatcher/server/protocol/responses.h"
#include "leeway/dispatcher/wire/log.h"

namespace leeway::dispatcher {

void Peers::remove(ConnectionId connection) {
    peers_.erase(connection);
    subscribers_.erase(connection);
}

void Peers::send_and_close_all(const MessageWriter& last) {
    std::ranges::for_each(peers_, [&](const auto& entry) { send_and_close(entry.first, last); });
}

void Peers::send_to_subscribers(const MessageWriter& message) {
    std::ranges::for_each(subscribers_, [&](ConnectionId subscriber) { send(subscriber, message); });
}

void Peers::refuse(ConnectionId from, const std::string& message, std::optional<RefusalCause> cause) {
    constexpr std::size_t max_logged = 10;
    MessageWriter error = write_error(message);
    send(from, cause ? error.text("cause", name_of(*cause)) : error);
    if (cause == RefusalCause::unknown_job) {
        return;  // That is how a peer learns that a name is free.
    }
    if (Peer& peer = at(from); ++peer.bad_lines <= max_logged) {
        log_warning(fmt::format("bad line from {}: {}{}", peer.name.empty() ? peer.address : peer.name, message,
                                peer.bad_lines == max_logged ? " (its further bad lines are not logged)" : ""));
    }
}

}  // namespace leeway::dispatcher
