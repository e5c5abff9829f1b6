// Peers that connect and disconnect.

#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/server/protocol/status_writer.h"
#include "leeway/dispatcher/server/service/service.h"
#include "leeway/dispatcher/wire/log.h"

namespace leeway::dispatcher {
namespace {

constexpr std::size_t max_known_agents = 100'000;

bool is_observer(const Hello& hello) {
    return hello.agents && hello.agents->empty();
}

}  // namespace

void Service::greet(ConnectionId connection, const Hello& hello) {
    if (peers_.at(connection).hello) {
        throw BadLine(hello_once);
    }
    // The connection that was opened last gets the name, whichever hello comes first.
    const auto [holder, is_new] = connections_by_name_.try_emplace(hello.name, connection);
    if (!is_new) {
        const ConnectionId loser = std::min(holder->second, connection);
        const std::string message = fmt::format("a new connection has taken the name {}", hello.name);
        outgoing_.push_back({loser, MessageWriter("replaced").text("message", message).line(), true});
        log_warning(fmt::format("{}; the one from {} is closed", message, peers_.at(loser).address));
        peers_.erase(loser);
        latest_news_.forget_from(loser);
        std::ranges::for_each(runs_, [&](auto& run) { run.second.joined.erase(loser); });
        holder->second = std::max(holder->second, connection);
        if (loser == connection) {
            return;
        }
    }
    peers_.at(connection).hello = hello;
    if (hello.agents && agents_.size() < max_known_agents) {
        agents_.insert(hello.agents->begin(), hello.agents->end());
    }
    outgoing_.push_back(
        {connection,
         write_welcome(name(), Time(), options_.speed, options_.heartbeat_seconds).flag("service", true).line()});
    if (!is_observer(hello)) {
        log_info(fmt::format("{} has connected from {}", hello.name, peers_.at(connection).address));
    }
    std::ranges::for_each(active_runs(), [&](RunNumber number) { introduce(connection, runs_.at(number), true); });
}

// Gives a run the peer's hello, without the ids of the service's other runs. A peer that connected before the run began
// has none of this run's ids.
void Service::introduce(ConnectionId connection, Run& run, bool is_fresh_hello) {
    const Peer& peer = peers_.at(connection);
    Hello hello = peer.hello.value();
    if (hello.run && !is_own_name(*hello.run)) {
        hello.ended = is_fresh_hello ? hello.ended : hello.running.value_or(std::vector<WireId>());
    } else if (!is_fresh_hello) {
        hello.run.reset();
        hello.running.emplace();
    } else if (hello.run.reset(); hello.running) {
        std::erase_if(*hello.running,
                      [&](WireId id) { return id <= shared_.last_id && run.server().attempts().find(id) == nullptr; });
    }
    run.joined.insert(connection);
    run.inbox.push_back({LinkEvent::Kind::opened, connection, peer.address});
    run.inbox.push_back({LinkEvent::Kind::line, connection, "", std::make_shared<Request>(Request{std::move(hello)})});
    if (!peer.is_ready) {
        run.inbox.push_back(
            {LinkEvent::Kind::line, connection, "", std::make_shared<Request>(Request{HealthReport{false}})});
    }
}

void Service::handle_disconnect(const LinkEvent& event) {
    if (const std::optional<Hello>& hello = peers_.at(event.connection).hello) {
        connections_by_name_.erase(hello->name);
        if (!is_observer(*hello)) {
            log_info(fmt::format("{} has left ({})", hello->name, event.text));
        }
    }
    peers_.erase(event.connection);
    latest_news_.forget_from(event.connection);
    for (auto& [number, run] : runs_) {
        if (run.joined.erase(event.connection) > 0) {
            run.inbox.push_back(event);
        }
    }
}

// A run that begins while a peer is silent learns of the peer only when it answers again.
void Service::set_silent(const LinkEvent& event) {
    peers_.at(event.connection).is_silent = event.kind == LinkEvent::Kind::silent;
    for (const RunNumber number : active_runs()) {
        if (Run& run = runs_.at(number); run.joined.contains(event.connection)) {
            run.inbox.push_back(event);
        } else if (event.kind == LinkEvent::Kind::revived) {
            introduce(event.connection, run, false);
        }
    }
}

// Returns whether `run` names this service or one of its runs. They share one id space, so a hello may name any.
bool Service::is_own_name(const std::string& run) const {
    return run == name() || run.starts_with(name() + '-');
}

}  // namespace leeway::dispatcher
