// Batches: lines that arrive together. The executive releases steps after each input, but the next line may show that a
// release is unsafe. So the executive is paused until that line has been handled. The pause and the resume are ordinary
// inputs, which keeps replay exact, but they are hidden from peers and from histories.

#include <set>

#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/server/protocol/protocol_server.h"

namespace leeway::dispatcher {
namespace {

// Returns the parsed request of a `line` event. Returns null for any other event, and for a bad line.
std::shared_ptr<const Request> request_in(const LinkEvent& event) {
    if (event.kind != LinkEvent::Kind::line) {
        return nullptr;
    }
    try {
        return event.request ? event.request : std::make_shared<Request>(read_request(event.text));
    } catch (const BadLine&) {
        return nullptr;
    }
}

// Counts the events up to the last one that must be handled before any release: news that follows another event on its
// connection, or a report or command that follows its connection's hello. The count is usually 0.
std::size_t count_before_releases(std::span<const LinkEvent> events) {
    std::size_t count = 0;
    std::set<ConnectionId> heard;
    std::set<ConnectionId> greeted;
    for (std::size_t at = 0; events.size() > 1 && at < events.size(); ++at) {
        const ConnectionId from = events[at].connection;
        const bool is_first = heard.insert(from).second;
        const std::shared_ptr<const Request> request = request_in(events[at]);
        if (!request) {
            continue;
        }
        if (request->is_one_of<Hello>()) {
            greeted.insert(from);
        } else if ((request->is_one_of<Observation, HealthReport>() && !is_first) ||
                   (request->is_one_of<Report, Unknown, RunCommand, StepCommandRequest, PlanRequest>() &&
                    greeted.contains(from))) {
            count = at + 1;
        }
    }
    return count;
}

}  // namespace

void ProtocolServer::handle(WallTime now, std::span<const LinkEvent> events) {
    const std::size_t count = count_before_releases(events);
    if (count > 0) {
        is_in_batch_ = true;
        std::ranges::for_each(events.first(count - 1), [&](const LinkEvent& event) { handle(now, event); });
        is_in_batch_ = engine_.is_paused_for_batch();  // The last line needs no pause for its own sake.
        handle(now, events[count - 1]);
        end_batch();
    }
    std::ranges::for_each(events.subspan(count), [&](const LinkEvent& event) { handle(now, event); });
}

// The pause begins only with the first input, so that a batch which feeds nothing leaves nothing in the trace.
void ProtocolServer::pause_for_batch() {
    if (is_in_batch_ && clock_.is_running() && !executive_.is_paused()) {
        take_turn({.input = RunCommand{.kind = RunCommand::Kind::pause, .awaits_news = true}, .is_automatic = true},
                  std::nullopt);
    }
}

void ProtocolServer::end_batch() {
    is_in_batch_ = false;
    if (interruption_) {
        return;
    }
    if (engine_.is_paused_for_batch()) {
        take_turn({.input = RunCommand{RunCommand::Kind::resume}, .is_automatic = true}, std::nullopt);
    }
    send_owed_repeats();
    review_waiting();
    for (const ConnectionId peer : std::exchange(owed_time_answers_, {})) {
        answer_time(peer);
    }
}

}  // namespace leeway::dispatcher
