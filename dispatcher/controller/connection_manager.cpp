#include "leeway/dispatcher/controller/connection_manager.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/wire/log.h"
#include "leeway/dispatcher/wire/plan_clock.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::controller {
namespace {

using dispatcher::sooner;
using dispatcher::wall_span;

constexpr WallTime retry_interval = std::chrono::milliseconds(100);
// For a welcome. Even one with no patience gives an attempt the first of these.
constexpr double min_answer_seconds = 2;
constexpr double max_answer_seconds = 15;

}  // namespace

ConnectionManager::ConnectionManager(dispatcher::ConnectionOptions connection_options, double patience_seconds)
    : connection_options_(std::move(connection_options)),
      addresses_(connection_options_.addresses()),
      patience_seconds_(patience_seconds) {
    dispatcher::require_valid_patience(patience_seconds);
    if (std::ranges::any_of(addresses_, [](const auto& address) { return !address.is_unix() && address.port == 0; })) {
        throw InputError("a controller needs the dispatcher's real port, which is in its log, not 0");
    }
}

void ConnectionManager::wait(std::optional<WallTime> until) {
    for (Line& line : lines_) {
        until = sooner(until, tend(line));
    }
    std::ranges::for_each(transport_.wait(until), [this](const LinkEvent& event) { take(event); });
}

// Gives the time of its next move.
std::optional<WallTime> ConnectionManager::tend(Line& line) {
    Client& client = *line.client;
    client.advance(now());
    if (line.attempt && (now() >= line.next_move || !client.wants_connection())) {
        client.hang_up("it has had no welcome");
        transport_.send({{*line.attempt, "", true}});
        line_of_.erase(*std::exchange(line.attempt, std::nullopt));
        note_failure(line, "no answer");
    } else if (line.was_welcome && !client.is_connected()) {
        note_failure(line, client.last_farewell());
    }
    const std::vector<Outgoing> outgoing = client.take_outgoing();
    transport_.send(outgoing);
    for (const Outgoing& each : outgoing) {
        if (each.is_last) {
            line_of_.erase(each.connection);
        }
    }
    if (client.is_welcome() || !client.wants_connection()) {
        line.lost_at.reset();
        return client.next_wake();
    }
    line.lost_at = line.lost_at.value_or(now());
    if (!line.attempt && now() >= line.next_move) {
        line.attempt = transport_.connect(addresses_[line.address], connection_options_.tls);
        line_of_[*line.attempt] = static_cast<std::size_t>(&line - lines_.data());
        line.next_move = now() + wall_span(answer_seconds(line));
    }
    return line.next_move;
}

// Of several addresses, one that is silent is not to hold up the others; but a leader may also be slow.
double ConnectionManager::answer_seconds(const Line& line) const {
    const std::size_t rounds = line.tries / addresses_.size();
    const double seconds = addresses_.size() > 1 ? static_cast<double>(rounds) / 4 : patience_seconds_;
    return std::clamp(seconds, min_answer_seconds, max_answer_seconds);
}

void ConnectionManager::take(const LinkEvent& event) {
    const auto found = line_of_.find(event.connection);
    if (event.kind == LinkEvent::Kind::interrupt) {
        interruption_ = event.text;
    } else if (found == line_of_.end()) {
        transport_.send({{event.connection, "", true}});  // Of an attempt that was given up.
    } else {
        Line& line = lines_[found->second];
        const bool may_want_tls =
            !connection_options_.tls && line.client->is_connected() && line.client->issuer().empty();
        line.client->handle(now(), event);
        if (event.kind == LinkEvent::Kind::closed) {
            line_of_.erase(found);
            line.attempt.reset();
            const std::optional<std::string> excuse = line.client->take_excuse();
            line.lost_at = excuse ? now() : line.lost_at;  // A standby is there, so the run is not given up.
            note_failure(line, excuse ? "it is a standby: " + *excuse
                                      : event.text + (may_want_tls ? "; if it uses TLS, give --tls-ca" : ""));
        } else if (line.client->is_welcome()) {
            line = {.client = line.client, .address = line.address, .was_welcome = true};
        }
    }
}

void ConnectionManager::note_failure(Line& line, const std::string& cause) const {
    const bool was_welcome = std::exchange(line.was_welcome, false);
    const std::string address = printable(addresses_[line.address].text());
    line.address = (line.address + 1) % addresses_.size();
    line.next_move = now() + (++line.tries % addresses_.size() == 0 ? retry_interval : WallTime());
    if (!line.client->wants_connection() || is_over()) {
        return;
    }
    line.lost_at = line.lost_at.value_or(now());
    if ((now() >= *line.lost_at + wall_span(patience_seconds_) && line.tries >= addresses_.size()) ||
        cause.find("certificate is refused") != std::string::npos) {
        throw EnvironmentError(
            fmt::format("cannot reach a dispatcher at {}: {}", printable(text_of(addresses_)), cause));
    }
    if (!std::exchange(line.has_explained, true)) {
        (was_welcome ? dispatcher::log_warning : dispatcher::log_info)(
            fmt::format("{} {} {} ({}); trying again", line.client->name(),
                        was_welcome ? "has lost the dispatcher at" : "finds no dispatcher yet at", address, cause));
    }
}

bool ConnectionManager::is_over() const {
    return interruption_ ||
           std::ranges::any_of(lines_, [](const Line& line) { return line.client->done().has_value(); });
}

Summary ConnectionManager::close() {
    Summary summary;
    for (const Line& line : lines_) {
        summary.done = summary.done ? summary.done : line.client->done();
        summary.performed += line.client->assignments();
        if (const std::size_t count = line.client->count_under_way(); count > 0) {
            dispatcher::log_warning(
                fmt::format("{} leaves {} under way", line.client->name(), counted(count, "action")));
        }
        if (!summary.done) {
            line.client->leave("it was stopped" + (interruption_ ? " by " + *interruption_ : ""));
        }
        transport_.send(line.client->take_outgoing());
    }
    transport_.close_all();
    return summary;
}

}  // namespace leeway::controller
