#include "leeway/dispatcher/server/protocol/protocol_server.h"

#include <fmt/core.h>

#include <algorithm>
#include <type_traits>

#include "leeway/dispatcher/server/protocol/responses.h"
#include "leeway/dispatcher/wire/line_splitter.h"
#include "leeway/dispatcher/wire/log.h"

namespace leeway::dispatcher {
namespace {

template <class Message, class... Kinds>
constexpr bool is_any_of = (std::is_same_v<Message, Kinds> || ...);

// Counts the events up to the last one that must be handled before any release: news that follows another event on its
// connection, or a report or command that follows its connection's hello. The count is usually 0.
std::size_t count_before_releases(std::span<const LinkEvent> events) {
    std::size_t count = 0;
    std::set<ConnectionId> heard;
    std::set<ConnectionId> greeted;
    for (std::size_t at = 0; events.size() > 1 && at < events.size(); ++at) {
        const ConnectionId from = events[at].connection;
        const bool is_first = heard.insert(from).second;
        if (events[at].kind != LinkEvent::Kind::line) {
            continue;
        }
        try {
            const std::shared_ptr<const Request> request = request_in(events[at]);
            if (request->is_one_of<Hello>()) {
                greeted.insert(from);
            } else if ((request->is_one_of<Observation, HealthReport>() && !is_first) ||
                       (request
                            ->is_one_of<Report, Unknown, RunCommand, StepCommandRequest, PlanRequest, JobCommand>() &&
                        greeted.contains(from))) {
                count = at + 1;
            }
        } catch (const BadLine&) {
            continue;  // The line is refused when its turn comes.
        }
    }
    return count;
}

}  // namespace

void ProtocolServer::handle(WallTime now, std::span<const LinkEvent> events) {
    const std::size_t count = count_before_releases(events);
    if (count > 0) {
        turns_.set_in_batch(true);
        std::ranges::for_each(events.first(count - 1), [&](const LinkEvent& event) { handle(now, event); });
        turns_.set_in_batch(run_.engine.is_paused_for_batch());  // The last line needs no pause for its own sake.
        handle(now, events[count - 1]);
        end_batch();
    }
    std::ranges::for_each(events.subspan(count), [&](const LinkEvent& event) { handle(now, event); });
}

void ProtocolServer::end_batch() {
    turns_.set_in_batch(false);
    if (interruption_) {
        return;
    }
    turns_.resume_after_batch();
    controller_handler_.send_owed_repeats();
    watchdog_.review();
    std::ranges::for_each(std::exchange(owed_time_answers_, {}), [this](ConnectionId peer) { answer_time(peer); });
}

void ProtocolServer::handle(WallTime now, const LinkEvent& event) {
    using enum LinkEvent::Kind;
    const ConnectionId from = event.connection;
    if (record().done) {
        handle_after_end(event);
        return;
    }
    // A connection that has been replaced may still have lines on their way.
    const bool is_from_peer = event.kind != opened && event.kind != interrupt && event.kind != order;
    if (interruption_ || (is_from_peer && !peers_.contains(from))) {
        return;
    }
    run_.now = std::max(run_.now, now);
    // A service introduces all its controllers at once, and a later one may be a better owner for a step.
    watchdog_.defer_start(run_.is_in_service());
    switch (event.kind) {
        case opened:
            peers_.add(from, event.text);
            break;
        case line:
            try {
                if (event.request || !is_blank(event.text)) {
                    route(from, *request_in(event));
                }
            } catch (const Refusal& refusal) {
                peers_.refuse(from, refusal.what(), refusal.cause);
            } catch (const BadLine& fault) {
                peers_.refuse(from, fault.what());
            }
            break;
        case overlong_line:
        case refused:
            peers_.refuse(from, event.kind == refused ? event.text : overlong_complaint());
            break;
        case silent:
        case revived:
            controller_handler_.set_silent(from, event.kind == silent, event.text);
            break;
        case order:
            turns_.warn(event.text);
            turns_.feed(std::get<RunCommand>(event.request->message));
            break;
        case closed:
            controller_handler_.disconnect(from, event.text);
            break;
        case interrupt:
            if (run_.settings.keeps_trace) {
                interruption_ = event.text;
                attempts_.log_open_attempts();
            } else {
                turns_.feed(Stop{Stop::Cause::cancelled, "the run was stopped by " + event.text});
            }
            break;
    }
}

void ProtocolServer::route(ConnectionId from, const Request& request) {
    const bool has_said_hello = peers_.at(from).controller.valid();
    if (has_said_hello == request.is_one_of<Hello>()) {
        throw BadLine(has_said_hello ? hello_once : hello_first);
    }
    const auto pass_on = [this, from]<class Message>(const Message& message) {
        if constexpr (is_any_of<Message, Hello, Report, Unknown, Observation, HealthReport, Alert>) {
            controller_handler_.take(from, message);
        } else if constexpr (is_any_of<Message, TimeRequest>) {
            this->set_time(from, message.now);
        } else if constexpr (is_any_of<Message, Submission, RunsRequest>) {
            throw BadLine("this is a single run; 'leeway serve' takes and lists plans");
        } else if constexpr (!is_any_of<Message, Pong, Bye, PositionReport>) {  // AdmissionControl has handled these.
            operator_handler_.take(from, message);
        }
    };
    std::visit(pass_on, request.message);
    if (request.wants_confirmation && (!record().done || run_.is_in_service())) {
        peers_.send(from, MessageWriter("ok"));
    }
}

void ProtocolServer::handle_after_end(const LinkEvent& event) {
    if (event.kind == LinkEvent::Kind::interrupt) {
        uninformed_.clear();
    } else if (event.kind == LinkEvent::Kind::line && !is_over()) {
        try {
            const std::shared_ptr<const Request> request = request_in(event);
            if (const auto* hello = std::get_if<Hello>(&request->message)) {
                controller_handler_.tell_outcome(event.connection, *hello);
                uninformed_.erase(hello->name);
            }
        } catch (const BadLine& fault) {
            peers_.send(event.connection, write_error(fault.what()));
        }
    }
    // A service keeps its connections open after `done`, so the request still needs an answer.
    if (run_.is_in_service() && event.request && event.request->wants_confirmation) {
        peers_.send(event.connection, write_error("the run is over"));
    }
}

// Advances an external clock. The time jumps, as it does for a delayed process, so no release gets a past time.
void ProtocolServer::set_time(ConnectionId from, Time time) {
    if (!clock().is_external()) {
        throw BadLine("this run keeps its own time; 'time' is for one that was begun with --clock external");
    }
    if (const Time now = std::max(run_.told_time, run_.plan_now()); time < now) {
        throw BadLine(fmt::format("the time is {} already, and never goes back", now.text()));
    }
    // Steps that are due at the previous time are released before the clock jumps.
    if (turns_.is_in_batch() && time > run_.told_time && (clock().is_running() || !owed_time_answers_.empty())) {
        end_batch();
        turns_.set_in_batch(true);
    }
    run_.told_time = time;
    if (clock().is_running() && time > run_.plan_now()) {
        run_.clock.start(run_.now, time);
        turns_.tick();
        watchdog_.review();
    }
    if (turns_.is_in_batch()) {
        owed_time_answers_.push_back(from);
    } else {
        answer_time(from);
    }
}

void ProtocolServer::answer_time(ConnectionId to) {
    if (!record().done) {
        const std::optional<Time> next = clock().is_running() ? run_.engine.next_wake() : std::nullopt;
        peers_.send(to, MessageWriter("time").time("now", run_.told_time).time("next", next));
    }
}

void ProtocolServer::advance(WallTime now) {
    watchdog_.defer_start(false);
    if (const std::optional<WallTime> until = watchdog_.grace_until(); until && now >= *until) {
        watchdog_.set_grace(std::nullopt);
        uninformed_.clear();
    }
    if (record().done || interruption_) {
        return;
    }
    run_.now = std::max(run_.now, now);
    if (const std::optional<Time> wake = run_.executive().next_wake(); wake && *wake <= run_.plan_now()) {
        turns_.tick();
    }
    queues_.review();
    watchdog_.review();
}

void ProtocolServer::retire_if_due() {
    if (interruption_ || !run_.engine.is_retirement_due()) {
        return;
    }
    turns_.feed(Retirement{});
    if (const std::optional<Selection> kept = run_.engine.retire(run_.settings.kept_parts)) {
        controllers_.follow_retirement();
        attempts_.follow_retirement(*kept);
        controller_handler_.follow_retirement(*kept);
        operator_handler_.follow_retirement();
        log_info(run_.stamped(fmt::format("{} retired so far", counted(record().retired.count, "action"))));
    }
}

std::optional<WallTime> ProtocolServer::next_wake() const {
    if (record().done || interruption_) {
        return is_over() ? std::nullopt : watchdog_.grace_until();
    }
    const std::optional<Time> wake = clock().is_running() ? run_.engine.next_wake() : std::nullopt;
    return sooner(watchdog_.next_wake(), wake ? clock().wall_time(*wake) : std::nullopt);
}

std::optional<RepairJob> ProtocolServer::take_job() {
    const bool may_search = !interruption_ && (clock().is_running() || run_.engine.trigger().has_request() ||
                                               run_.engine.is_choosing_waits());
    return may_search ? run_.engine.take_job(run_.plan_now()) : std::nullopt;
}

void ProtocolServer::finish_job(WallTime now, const RepairResult& result) {
    run_.now = std::max(run_.now, now);
    if (!record().done && !interruption_ &&
        run_.engine.finish_job(result, [&] { operator_handler_.propose(result); })) {
        watchdog_.review();
    }
}

void ProtocolServer::take_forecast(WallTime now, LiveForecast forecast) {
    run_.now = std::max(run_.now, now);
    if (!record().done && !interruption_) {
        turns_.take_forecast(std::move(forecast));
    }
}

void ProtocolServer::restore() {
    controllers_.restore(run_.engine.summary());
    attempts_.restore(run_.engine.summary());
}

void ProtocolServer::restart(WallTime now, std::optional<Time> time) {
    // Controllers cannot know of a restart at once, so they have this long to reconnect, whatever the patience.
    constexpr std::chrono::seconds grace(5);
    run_.now = now;
    watchdog_.set_grace(time || record().done ? std::optional(now + grace) : std::nullopt);
    if (time) {
        run_.clock.start(now, *time);
    }
    if (record().done) {
        std::ranges::for_each(controllers_.by_name(), [this](const auto& entry) { uninformed_.insert(entry.first); });
        return;
    }
    // The executive must learn that no controller is connected before it learns the time.
    controller_handler_.disconnect_restored();
    if (time) {
        run_.engine.trigger().look_again();
        turns_.tick();
    }
    // The last process died, or was stopped, in the middle of a batch.
    if (run_.engine.is_paused_for_batch()) {
        end_batch();
    }
    if (run_.executive().is_paused() && !run_.executive().is_halting()) {
        log_warning("the run is paused, as it was; 'leeway ctl resume' lets it go on");
    }
}

}  // namespace leeway::dispatcher
