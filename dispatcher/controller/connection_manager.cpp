#include "leeway/dispatcher/controller/connection_manager.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/wire/log.h"
#include "leeway/dispatcher/wire/plan_clock.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::controller {
namespace {

using dispatcher::TlsFault;
using dispatcher::wall_span;

constexpr WallTime retry_interval = std::chrono::milliseconds(100);
// Limits of the timeout for a welcome. The minimum applies even if the patience is 0.
constexpr double min_timeout_seconds = 2;
constexpr double max_timeout_seconds = 15;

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
    for (Slot& slot : slots_) {
        until = dispatcher::sooner(until, advance_slot(slot));
    }
    std::ranges::for_each(transport_.wait(until), [this](const LinkEvent& event) { take(event); });
}

// Runs one client's timers, sends its messages and reconnects it. Returns when it next needs attention.
std::optional<WallTime> ConnectionManager::advance_slot(Slot& slot) {
    Client& client = *slot.client;
    client.advance(now());
    if (slot.attempt && (now() >= slot.due_at || !client.wants_connection())) {
        client.hang_up("it has had no welcome");
        transport_.send({{*slot.attempt, "", true}});
        slot_of_.erase(*std::exchange(slot.attempt, std::nullopt));
        note_failure(slot, "no answer");
    } else if (slot.was_welcome && !client.is_connected()) {
        note_failure(slot, client.last_bye_reason());
    }
    const std::vector<Outgoing> outgoing = client.take_outgoing();
    transport_.send(outgoing);
    for (const Outgoing& each : outgoing) {
        if (each.is_last) {
            slot_of_.erase(each.connection);
        }
    }
    if (client.is_welcome() || !client.wants_connection()) {
        slot.lost_at.reset();
        return client.next_wake();
    }
    slot.lost_at = slot.lost_at.value_or(now());
    if (!slot.attempt && now() >= slot.due_at) {
        slot.attempt = transport_.connect(addresses_[slot.address], connection_options_.tls);
        slot_of_[*slot.attempt] = static_cast<std::size_t>(&slot - slots_.data());
        slot.due_at = now() + wall_span(timeout_seconds(slot));
    }
    return slot.due_at;
}

// Returns the timeout for a welcome. With several addresses it starts short, so that a silent address does not delay
// the others, and grows, because the leader may be slow.
double ConnectionManager::timeout_seconds(const Slot& slot) const {
    const std::size_t rounds = slot.tries / addresses_.size();
    const double seconds = addresses_.size() > 1 ? static_cast<double>(rounds) / 4 : patience_seconds_;
    return std::clamp(seconds, min_timeout_seconds, max_timeout_seconds);
}

void ConnectionManager::take(const LinkEvent& event) {
    const auto found = slot_of_.find(event.connection);
    if (event.kind == LinkEvent::Kind::interrupt) {
        interruption_ = event.text;
    } else if (found == slot_of_.end()) {
        transport_.send({{event.connection, "", true}});  // Close the connection of an abandoned attempt.
    } else {
        Slot& slot = slots_[found->second];
        const bool may_want_tls =
            !connection_options_.tls && slot.client->is_connected() && slot.client->issuer().empty();
        slot.client->handle(now(), event);
        if (event.kind == LinkEvent::Kind::closed) {
            slot_of_.erase(found);
            slot.attempt.reset();
            const std::optional<std::string> standby = slot.client->take_standby_reason();
            // A standby has answered, so the patience starts again.
            slot.lost_at = standby ? now() : slot.lost_at;
            note_failure(slot,
                         standby ? "it is a standby: " + *standby
                                 : event.text + (may_want_tls ? "; if it uses TLS, give --tls-ca" : ""),
                         event.tls_fault);
        } else if (slot.client->is_welcome()) {
            slot = {.client = slot.client, .address = slot.address, .was_welcome = true};
        }
    }
}

void ConnectionManager::note_failure(Slot& slot, const std::string& cause, TlsFault tls_fault) const {
    const bool was_welcome = std::exchange(slot.was_welcome, false);
    const std::string address = printable(addresses_[slot.address].text());
    slot.address = (slot.address + 1) % addresses_.size();
    slot.due_at = now() + (++slot.tries % addresses_.size() == 0 ? retry_interval : WallTime());
    if (!slot.client->wants_connection() || is_over()) {
        return;
    }
    slot.lost_at = slot.lost_at.value_or(now());
    if ((now() >= *slot.lost_at + wall_span(patience_seconds_) && slot.tries >= addresses_.size()) ||
        tls_fault == TlsFault::certificate_refused) {
        throw EnvironmentError(
            fmt::format("cannot reach a dispatcher at {}: {}", printable(text_of(addresses_)), cause));
    }
    if (!std::exchange(slot.has_logged_failure, true)) {
        (was_welcome ? dispatcher::log_warning : dispatcher::log_info)(
            fmt::format("{} {} {} ({}); trying again", slot.client->name(),
                        was_welcome ? "has lost the dispatcher at" : "finds no dispatcher yet at", address, cause));
    }
}

bool ConnectionManager::is_over() const {
    return interruption_ ||
           std::ranges::any_of(slots_, [](const Slot& slot) { return slot.client->done().has_value(); });
}

Summary ConnectionManager::close() {
    Summary summary;
    for (const Slot& slot : slots_) {
        summary.done = summary.done ? summary.done : slot.client->done();
        summary.performed += slot.client->assignments();
        if (const std::size_t count = slot.client->count_under_way(); count > 0) {
            dispatcher::log_warning(
                fmt::format("{} leaves {} under way", slot.client->name(), counted(count, "action")));
        }
        if (!summary.done) {
            slot.client->leave("it was stopped" + (interruption_ ? " by " + *interruption_ : ""));
        }
        transport_.send(slot.client->take_outgoing());
    }
    transport_.close_all();
    return summary;
}

}  // namespace leeway::controller
