#include "leeway/dispatcher/server/protocol/admission_control.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/dispatcher/wire/line_splitter.h"
#include "leeway/dispatcher/wire/log.h"

namespace leeway::dispatcher {
namespace {

using Kind = LinkEvent::Kind;

// So that strangers cannot fill a disk.
constexpr WallTime log_interval = std::chrono::seconds(5);
constexpr int log_burst = 10;
// Limits what a peer can make the gate keep before it has shown a token.
constexpr std::size_t max_early_bytes = std::size_t{64} << 10U;

std::shared_ptr<Request> read_line(const LinkEvent& event) {
    if (event.kind == Kind::overlong_line) {
        throw BadLine(overlong_complaint());
    }
    return std::make_shared<Request>(read_request(event));
}

}  // namespace

std::vector<LinkEvent> AdmissionControl::admit(WallTime now, std::vector<LinkEvent> events) {
    if (guests_.empty()) {
        next_ping_ = now + wall_span(options_.heartbeat_seconds);
    }
    for (LinkEvent& event : events) {
        if (event.kind == Kind::opened) {
            strangers_[event.connection] = {event.text, now + wall_span(options_.hello_seconds)};
        } else if (event.kind == Kind::interrupt) {
            admitted_.push_back(std::move(event));
        } else if (guests_.contains(event.connection)) {
            hear_guest(std::move(event));
        } else if (strangers_.contains(event.connection)) {
            hear_stranger(now, event);
        }
    }
    while (!strangers_.empty() && strangers_.begin()->second.due <= now) {
        turn_away(now, strangers_.begin()->first, fmt::format("no hello came within {} s", options_.hello_seconds));
    }
    if (options_.heartbeat_seconds > 0 && now >= next_ping_) {
        next_ping_ = now + wall_span(options_.heartbeat_seconds);
        ping_all();
    }
    return std::exchange(admitted_, {});
}

std::optional<WallTime> AdmissionControl::next_wake() const {
    return sooner(strangers_.empty() ? std::nullopt : std::optional(strangers_.begin()->second.due),
                  guests_.empty() || options_.heartbeat_seconds == 0 ? std::nullopt : std::optional(next_ping_));
}

void AdmissionControl::note_sent(std::span<const Outgoing> lines) {
    for (const Outgoing& outgoing : lines) {
        if (outgoing.is_last) {
            guests_.erase(outgoing.connection);
        }
    }
}

std::vector<ControllerHealth> AdmissionControl::health() const {
    std::vector<ControllerHealth> reported;
    for (const auto& [connection, guest] : guests_) {
        if (guest.health.report) {
            reported.push_back(guest.health);
        }
    }
    sort_by_urgency(reported);
    return reported;
}

void AdmissionControl::hear_stranger(WallTime now, const LinkEvent& event) {
    UngreetedPeer& stranger = strangers_.at(event.connection);
    const std::string address = stranger.address;
    if (event.kind == Kind::closed) {
        if (event.text.starts_with("TLS")) {
            log_sparingly(now, fmt::format("turned away {}: {}", address, event.text));
        }
        strangers_.erase(event.connection);
        return;
    }
    if (event.kind == Kind::line && is_blank(event.text)) {
        return;
    }
    try {
        const std::shared_ptr<Request> request = read_line(event);
        if (request->is_one_of<Observation>()) {
            stranger.early_bytes += event.text.size();
            if (stranger.early_bytes > max_early_bytes) {
                turn_away(now, event.connection,
                          fmt::format("at most {} KiB of readings and facts may come before the hello",
                                      max_early_bytes >> 10U));
            } else {
                stranger.early_news.add(now, {Kind::line, event.connection, "", request});
            }
            return;
        }
        const auto* hello = std::get_if<Hello>(&request->message);
        if (hello == nullptr) {
            throw BadLine(hello_first);
        }
        const Grant* grant = options_.access.find_grant(hello->token);
        if (grant == nullptr) {
            turn_away(now, event.connection,
                      hello->token.empty() ? "this dispatcher demands a 'token' in the hello" : "the token is wrong");
            return;
        }
        options_.access.permit(*grant, *request);
        std::vector<LinkEvent> early_news = stranger.early_news.take(now);
        strangers_.erase(event.connection);
        guests_[event.connection] = {grant, {hello->name}};
        admitted_.push_back({Kind::opened, event.connection, address});
        admitted_.push_back({Kind::line, event.connection, "", request});
        std::ranges::for_each(early_news, [this](const LinkEvent& news) { hear_guest(news); });
    } catch (const BadLine& fault) {
        outgoing_.push_back({event.connection, MessageWriter("error").text("message", fault.what()).line()});
        log_sparingly(now, fmt::format("bad line from {}: {}", address, fault.what()));
    }
}

// A refusal goes through the dispatcher, so that answers leave in the order of their questions.
void AdmissionControl::hear_guest(LinkEvent event) {
    AdmittedPeer& guest = guests_.at(event.connection);
    if (event.kind == Kind::closed) {
        guests_.erase(event.connection);
        admitted_.push_back(std::move(event));
        return;
    }
    if (std::exchange(guest.unanswered_pings, 0) > max_unanswered_pings) {
        admitted_.push_back({Kind::revived, event.connection});
    }
    if (event.kind == Kind::line && !event.request && is_blank(event.text)) {
        return;
    }
    try {
        const std::shared_ptr<Request> request = read_line(event);
        options_.access.permit(*guest.grant, *request);
        if (const auto* report = std::get_if<HealthReport>(&request->message)) {
            const bool was_ready = !guest.health.report || guest.health.report->is_ready;
            guest.health.report = std::make_shared<HealthReport>(*report);
            if (report->is_ready == was_ready) {
                request->message = Pong{};  // Only readiness matters to a run. It may still have to be confirmed.
            }
        } else if (auto* status = std::get_if<StatusRequest>(&request->message)) {
            status->health = health();
        } else if (auto* runs = std::get_if<RunsRequest>(&request->message)) {
            runs->health = health();
        }
        if (const auto* bye = std::get_if<Bye>(&request->message)) {
            guests_.erase(event.connection);
            outgoing_.push_back({event.connection, MessageWriter("ok").line(), true});
            admitted_.push_back({Kind::closed, event.connection, bye->reason.empty() ? "it said bye" : bye->reason});
        } else if (!std::holds_alternative<Pong>(request->message) || request->wants_confirmation) {
            admitted_.push_back({Kind::line, event.connection, "", request});
        }
    } catch (const BadLine& fault) {
        admitted_.push_back({Kind::refused, event.connection, fault.what()});
    }
}

void AdmissionControl::turn_away(WallTime now, ConnectionId connection, const std::string& cause) {
    outgoing_.push_back({connection, MessageWriter("error").text("message", cause).line(), true});
    log_sparingly(now, fmt::format("turned away {}: {}", strangers_.at(connection).address, cause));
    strangers_.erase(connection);
}

void AdmissionControl::log_sparingly(WallTime now, const std::string& message) {
    if (logs_paid_until_ <= now + ((log_burst - 1) * log_interval)) {
        logs_paid_until_ = std::max(logs_paid_until_, now) + log_interval;
        log_warning(message);
    }
}

// Pings are counted, and not seconds, so that a dispatcher that was held up itself does not blame its peers.
void AdmissionControl::ping_all() {
    const std::string ping = MessageWriter("ping").line();
    for (auto& [connection, guest] : guests_) {
        if (guest.unanswered_pings == max_unanswered_pings) {
            admitted_.push_back(
                {Kind::silent, connection, fmt::format("{} pings went unanswered", max_unanswered_pings)});
        }
        guest.unanswered_pings = std::min(guest.unanswered_pings, max_unanswered_pings) + 1;
        outgoing_.push_back({connection, ping});
    }
}

}  // namespace leeway::dispatcher
