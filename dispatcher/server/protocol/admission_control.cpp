#include "leeway/dispatcher/server/protocol/admission_control.h"

#include <fmt/core.h>

#include <algorithm>
#include <tuple>

#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/server/protocol/responses.h"
#include "leeway/dispatcher/wire/line_splitter.h"
#include "leeway/dispatcher/wire/log.h"

namespace leeway::dispatcher {
namespace {

using Kind = LinkEvent::Kind;

// Limits the news that is buffered for a peer before it has shown a token.
constexpr std::size_t max_early_bytes = std::size_t{64} << 10U;

std::shared_ptr<Request> read_line(const LinkEvent& event) {
    if (event.kind == Kind::overlong_line) {
        throw BadLine(overlong_complaint());
    }
    return std::make_shared<Request>(event.request ? *event.request : read_request(event.text));
}

}  // namespace

std::vector<LinkEvent> AdmissionControl::admit(WallTime now, std::vector<LinkEvent> events) {
    if (peers_.empty()) {
        next_ping_ = now + wall_span(options_.heartbeat_seconds);
    }
    for (LinkEvent& event : events) {
        if (event.kind == Kind::opened) {
            ungreeted_[event.connection] = {event.text, now + wall_span(options_.hello_seconds)};
        } else if (event.kind == Kind::interrupt) {
            admitted_.push_back(std::move(event));
        } else if (peers_.contains(event.connection)) {
            handle_admitted(std::move(event));
        } else if (ungreeted_.contains(event.connection)) {
            handle_ungreeted(now, event);
        }
    }
    while (!ungreeted_.empty() && ungreeted_.begin()->second.due <= now) {
        reject(now, ungreeted_.begin()->first, fmt::format("no hello came within {} s", options_.hello_seconds));
    }
    if (options_.heartbeat_seconds > 0 && now >= next_ping_) {
        next_ping_ = now + wall_span(options_.heartbeat_seconds);
        ping_all();
    }
    return std::exchange(admitted_, {});
}

std::optional<WallTime> AdmissionControl::next_wake() const {
    return sooner(ungreeted_.empty() ? std::nullopt : std::optional(ungreeted_.begin()->second.due),
                  peers_.empty() || options_.heartbeat_seconds == 0 ? std::nullopt : std::optional(next_ping_));
}

void AdmissionControl::note_sent(std::span<const Outgoing> lines) {
    for (const Outgoing& outgoing : lines) {
        if (outgoing.is_last) {
            peers_.erase(outgoing.connection);
        }
    }
}

std::vector<ControllerHealth> AdmissionControl::health() const {
    std::vector<ControllerHealth> reported;
    for (const auto& [connection, peer] : peers_) {
        if (peer.health.report) {
            reported.push_back(peer.health);
        }
    }
    std::ranges::sort(reported, {}, [](const ControllerHealth& entry) {
        return std::tuple(!entry.report->is_stopped(), entry.report->errors.empty(),
                          std::string_view(entry.controller));
    });
    return reported;
}

std::vector<AgentPosition> AdmissionControl::positions() const {
    std::map<std::string_view, const Position*> newest;
    for (const auto& [connection, peer] : peers_) {
        for (const auto& [agent, position] : peer.positions.by_agent()) {
            newest[agent] = &position;
        }
    }
    std::vector<AgentPosition> reported;
    reported.reserve(newest.size());
    for (const auto& [agent, position] : newest) {
        reported.push_back({std::string(agent), *position});
    }
    return reported;
}

void AdmissionControl::handle_ungreeted(WallTime now, const LinkEvent& event) {
    UngreetedPeer& peer = ungreeted_.at(event.connection);
    const std::string address = peer.address;
    if (event.kind == Kind::closed) {
        if (event.tls_fault != TlsFault::none) {
            log_rate_limited(now, fmt::format("turned away {}: {}", address, event.text));
        }
        ungreeted_.erase(event.connection);
        return;
    }
    if (event.kind == Kind::line && is_blank(event.text)) {
        return;
    }
    try {
        const std::shared_ptr<Request> request = read_line(event);
        if (request->is_one_of<Observation>()) {
            peer.early_bytes += event.text.size();
            if (peer.early_bytes > max_early_bytes) {
                reject(now, event.connection,
                       fmt::format("at most {} KiB of readings and facts may come before the hello",
                                   max_early_bytes >> 10U));
            } else {
                peer.early_news.add(now, {Kind::line, event.connection, "", request});
            }
            return;
        }
        const auto* hello = std::get_if<Hello>(&request->message);
        if (hello == nullptr) {
            throw BadLine(hello_first);
        }
        const Grant* grant = options_.access.find_grant(hello->token);
        if (grant == nullptr) {
            reject(now, event.connection,
                   hello->token.empty() ? "this dispatcher demands a 'token' in the hello" : "the token is wrong");
            return;
        }
        options_.access.permit(*grant, *request);
        std::vector<LinkEvent> early_news = peer.early_news.take(now);
        ungreeted_.erase(event.connection);
        peers_[event.connection] = {grant, {hello->name}, PeerPositions(hello->agents)};
        admitted_.push_back({Kind::opened, event.connection, address});
        admitted_.push_back({Kind::line, event.connection, "", request});
        std::ranges::for_each(early_news, [this](const LinkEvent& news) { handle_admitted(news); });
    } catch (const BadLine& fault) {
        outgoing_.push_back({event.connection, write_error(fault.what()).line()});
        log_rate_limited(now, fmt::format("bad line from {}: {}", address, fault.what()));
    }
}

// A refusal goes through the dispatcher, so that answers are sent in the order of their requests.
void AdmissionControl::handle_admitted(LinkEvent event) {
    AdmittedPeer& peer = peers_.at(event.connection);
    if (event.kind == Kind::closed) {
        peers_.erase(event.connection);
        admitted_.push_back(std::move(event));
        return;
    }
    if (std::exchange(peer.unanswered_pings, 0) > max_unanswered_pings) {
        admitted_.push_back({Kind::revived, event.connection});
    }
    if (event.kind == Kind::line && !event.request && is_blank(event.text)) {
        return;
    }
    try {
        const std::shared_ptr<Request> request = read_line(event);
        options_.access.permit(*peer.grant, *request);
        if (const auto* report = std::get_if<HealthReport>(&request->message)) {
            const bool was_ready = !peer.health.report || peer.health.report->is_ready;
            peer.health.report = std::make_shared<HealthReport>(*report);
            if (report->is_ready == was_ready) {
                request->message = Pong{};  // Only readiness matters to a run. A pong can still be confirmed.
            }
        } else if (const auto* position = std::get_if<PositionReport>(&request->message)) {
            peer.positions.take(*position);
            request->message = Pong{};  // No run hears of it.
        } else if (auto* status = std::get_if<StatusRequest>(&request->message)) {
            status->health = health();
            status->positions = positions();
        } else if (auto* runs = std::get_if<RunsRequest>(&request->message)) {
            runs->health = health();
        }
        if (const auto* bye = std::get_if<Bye>(&request->message)) {
            peers_.erase(event.connection);
            outgoing_.push_back({event.connection, MessageWriter("ok").line(), true});
            admitted_.push_back({Kind::closed, event.connection, bye->reason.empty() ? "it said bye" : bye->reason});
        } else if (!std::holds_alternative<Pong>(request->message) || request->wants_confirmation) {
            admitted_.push_back({Kind::line, event.connection, "", request});
        }
    } catch (const BadLine& fault) {
        admitted_.push_back({Kind::refused, event.connection, fault.what()});
    }
}

void AdmissionControl::reject(WallTime now, ConnectionId connection, const std::string& cause) {
    outgoing_.push_back({connection, write_error(cause).line(), true});
    log_rate_limited(now, fmt::format("turned away {}: {}", ungreeted_.at(connection).address, cause));
    ungreeted_.erase(connection);
}

void AdmissionControl::log_rate_limited(WallTime now, const std::string& message) {
    if (log_limit_.try_take(now)) {
        log_warning(message);
    }
}

// Counts missed pings instead of seconds, so that a dispatcher that was itself delayed does not blame its peers.
void AdmissionControl::ping_all() {
    const std::string ping = MessageWriter("ping").line();
    for (auto& [connection, peer] : peers_) {
        if (peer.unanswered_pings == max_unanswered_pings) {
            admitted_.push_back(
                {Kind::silent, connection, fmt::format("{} pings went unanswered", max_unanswered_pings)});
        }
        peer.unanswered_pings = std::min(peer.unanswered_pings, max_unanswered_pings) + 1;
        outgoing_.push_back({connection, ping});
    }
}

}  // namespace leeway::dispatcher
