#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/dispatcher/server/protocol/protocol_server.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/model/describe.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {

using Phase = StepRecord::Phase;

void ProtocolServer::take(ConnectionId from, const Hello& hello) {
    const ControllerId known = controllers_.find(hello.name);
    // A hello on a later connection can overtake this one, whose `running` list is then out of date.
    if (known.valid() && from < controllers_.at(known).newest_connection) {
        close_replaced(from, hello.name);
        peers_.erase(from);
        return;
    }
    const ControllerId id = prepare_for_hello(hello.name);
    if (record().done) {
        return;
    }
    check_against_trace(id, hello);
    std::vector<std::string> complaints;
    const std::vector<StepId> steps = routing_.set_claim(id, routing_.read_claim(hello, complaints));
    controllers_.at(id).offer = {
        .name = hello.name, .agents = hello.agents, .actions = hello.actions, .follows_pauses = hello.follows_pauses};
    controllers_.at(id).connection = from;
    controllers_.at(id).newest_connection = from;
    peers_.at(from).controller = id;

    // A service's controllers also serve other plans, so names that this plan lacks are no mistake.
    if (settings_.shared == nullptr) {
        send(from, welcome_line());
    } else {
        complaints.clear();
    }
    if (hello.subscribes) {
        subscribers_.insert(from);
        for (const Warning& warning : executive_.standing_warnings()) {
            send(from, warning_line(warning));
        }
    }
    if (settings_.shared == nullptr || !steps.empty()) {
        log_info(
            stamped(fmt::format("{} {} from {}, and takes {}", hello.name, known.valid() ? "is back" : "has connected",
                                peers_.at(from).address, counted(count_pending_steps(id), "action"))));
    }
    for (const std::string& complaint : complaints) {
        warn({Warning::Kind::controller, fmt::format("hello from {}: {}", hello.name, complaint)});
    }

    note_foreign_ids(id, hello);
    KnownController& controller = controllers_.at(id);
    controller.is_recorded = controller.is_recorded || !steps.empty();
    if (controller.is_recorded) {
        engine_.record(plan_now(), trace::Joined{hello.name,
                                                 peers_.at(from).address,
                                                 hello.agents,
                                                 hello.actions,
                                                 hello.running,
                                                 {controller.foreign_ids.begin(), controller.foreign_ids.end()}});
    }
    tell_pause(controller);
    reconcile(id, hello);
    update_coverage(steps);
    owes_absence_warning_ = true;
    const std::optional<WallTime> earlier_stall = stalled_since_;
    review_waiting();
    if (hello.subscribes && earlier_stall && earlier_stall == stalled_since_ && !record().done) {
        send(from, warning_line({Warning::Kind::controller, "the run can go no further: " + explain_stall()}));
    }
}

void ProtocolServer::take(ConnectionId from, const HealthReport& health) {
    const ControllerId id = peers_.at(from).controller;
    controllers_.at(id).is_ready = health.is_ready;
    update_coverage(routing_.steps_owned_by(id));
    owes_absence_warning_ = true;
    review_waiting();
}

// Disconnects any controller of this name, so that a replacement is handled as a reconnection. Also brings the
// executive up to the current time, so that it can judge which dispatches may be repeated.
ControllerId ProtocolServer::prepare_for_hello(const std::string& name) {
    const ControllerId id = controllers_.find(name);
    if (!id.valid()) {
        return controllers_.find_or_add(name);
    }
    if (const std::optional<ConnectionId> old = controllers_.at(id).connection) {
        close_replaced(*old, name);
        detach(id);
    }
    if (clock_.is_running()) {
        feed(Tick{});
    }
    return id;
}

void ProtocolServer::close_replaced(ConnectionId connection, const std::string& name) {
    if (settings_.shared != nullptr) {
        return;
    }
    const std::string message = fmt::format("a new connection has taken the name {}", name);
    outgoing_.push_back({connection, MessageWriter("replaced").text("message", message).line(), true});
    log_warning(stamped(fmt::format("{}; the one from {} is closed", message, peers_.at(connection).address)));
}

void ProtocolServer::note_foreign_ids(ControllerId id, const Hello& hello) {
    KnownController& controller = controllers_.at(id);
    controller.foreign_ids.clear();
    const bool is_of_other_run = hello.run && *hello.run != settings_.run;
    for (const WireId wire_id : hello.running.value_or(std::vector<WireId>())) {
        const Attempt* attempt = attempts_.find(wire_id);
        if (is_of_other_run || attempt == nullptr || attempt->controller != id) {
            controller.foreign_ids.insert(wire_id);
        }
    }
    std::set<WireId> busy = controller.foreign_ids;
    std::ranges::for_each(hello.ended, [&](WireId wire_id) { busy.erase(wire_id); });
    if (!busy.empty()) {
        warn({Warning::Kind::controller, fmt::format("{} lists {} that this run did not give it, and may be busy",
                                                     hello.name, counted(busy.size(), "action"))});
    }
}

// Compares what was dispatched to a reconnected controller with what it lists as running.
void ProtocolServer::reconcile(ControllerId id, const Hello& hello) {
    const bool has_memory = hello.running && hello.run.value_or(settings_.run) == settings_.run;
    const std::set<WireId> begun =
        has_memory ? std::set(hello.running->begin(), hello.running->end()) : std::set<WireId>();
    const std::vector<AttemptId> open = attempts_.open_ids_of(id);
    for (const WireId wire_id : begun) {
        const Attempt* attempt = attempts_.find(wire_id);
        if (attempt != nullptr && attempt->controller == id && !attempt->cancel_reason.empty()) {
            send_cancel(*attempt);
        }
    }
    std::vector<AttemptId> forgotten;
    for (const AttemptId attempt : open) {
        if (record().done) {
            return;
        }
        if (begun.contains(attempts_[attempt].wire_id)) {
            attempts_.set_unknown(attempt, false);
            owed_repeats_.erase(attempt);
            feed(Started{attempt});
        } else if (attempts_[attempt].is_unknown) {
            continue;  // The controller's list began after it lost this attempt, so it says nothing about it.
        } else if (has_memory && record_of(attempt).phase == Phase::released) {
            repeat_or_end(attempt);
        } else {
            mark_unknown(attempt);
            forgotten.push_back(attempt);
        }
        update_expectation(attempt);
    }
    if (!forgotten.empty() && !record().done) {
        warn({Warning::Kind::controller,
              fmt::format("the outcome of {} is unknown, since {} is back {}; nothing is sent again on a guess",
                          describe_attempts(forgotten), hello.name,
                          has_memory ? "without listing what it started" : "with no memory of this run"),
              forgotten});
    }
}

// Sends a dispatch again if that is still safe, or else ends the attempt. The action must be known not to have begun.
void ProtocolServer::repeat_or_end(AttemptId id) {
    const Attempt& attempt = attempts_[id];
    const std::string& name = controllers_.at(attempt.controller).name;
    if (record().attempt(id).is_cancel_sent) {
        feed(Cancelled{id});
    } else if (executive_.is_paused() || is_in_batch_) {
        owed_repeats_.insert(id);
    } else if (!routing_.takes(attempt.controller, attempt.order.step)) {
        feed(Failed{id, fmt::format("{} never began it, and no longer takes it", name)});
    } else if (!engine_.may_repeat(id, plan_now())) {
        feed(Failed{id, fmt::format("{} never began it, and it is no longer safe to begin", name)});
    } else {
        send_dispatch(attempt);
        log_info(stamped(fmt::format("sent {} to {} again, as id {}", model::describe(task(), attempt.order.step), name,
                                     attempt.wire_id)));
    }
}

void ProtocolServer::send_owed_repeats() {
    for (const AttemptId id : std::exchange(owed_repeats_, {})) {
        if (!record().done && record().is_open(id)) {
            repeat_or_end(id);
        }
    }
}

void ProtocolServer::handle_disconnect(ConnectionId connection, const std::string& cause) {
    const ControllerId id = peers_.at(connection).controller;
    if (!id.valid()) {
        peers_.erase(connection);
        return;
    }
    detach(id);
    const KnownController& controller = controllers_.at(id);
    const std::string departure = fmt::format("{} has left ({})", controller.name, cause);
    if (const std::optional<std::string> work = describe_work_of(id)) {
        warn({Warning::Kind::controller, fmt::format("{} with {}", departure, *work), attempts_.open_ids_of(id)});
    } else if (settings_.shared == nullptr) {
        log_info(stamped(departure));
    }
    record_departure(id, cause);
}

// A silent controller counts as absent. Its connection stays open, so nothing is lost if it answers again.
void ProtocolServer::set_silent(ConnectionId connection, bool is_silent, const std::string& cause) {
    const ControllerId id = peers_.at(connection).controller;
    controllers_.at(id).is_silent = is_silent;
    if (const std::optional<std::string> work = describe_work_of(id)) {
        warn({Warning::Kind::controller,
              fmt::format("{} {} with {}", controllers_.at(id).name,
                          is_silent ? "has fallen silent (" + cause + ")" : "speaks again,", *work),
              attempts_.open_ids_of(id)});
    }
    update_presence(id);
    review_waiting();
}

// Describes the controller's running and pending actions. Returns nullopt if the run does not need the controller.
std::optional<std::string> ProtocolServer::describe_work_of(ControllerId id) const {
    const std::vector<AttemptId> open = attempts_.open_ids_of(id);
    const std::size_t held = clock_.is_running() ? count_pending_steps(id) : 0;
    if (record().done || (open.empty() && held == 0)) {
        return std::nullopt;
    }
    return fmt::format("{} under way and {} to come", open.empty() ? "nothing" : describe_attempts(open),
                       counted(held, "action"));
}

// Records that a controller has left, and forgets it if the run does not need it. Before the clock starts, a controller
// that has left is treated as if it had never connected.
void ProtocolServer::record_departure(ControllerId id, const std::string& cause) {
    const KnownController& controller = controllers_.at(id);
    const bool is_forgotten = !controller.has_had_dispatch && (!clock_.is_running() || count_pending_steps(id) == 0);
    if (controller.is_recorded) {
        engine_.record(plan_now(), trace::Left{controller.name, cause, is_forgotten});
    }
    if (is_forgotten) {
        forget(id);
    }
}

void ProtocolServer::forget(ControllerId id) {
    routing_.forget(id);
    controllers_.remove(id);
    owes_absence_warning_ = true;
}

void ProtocolServer::mark_unknown(AttemptId id) {
    attempts_.set_unknown(id, true);
    engine_.record(plan_now(), trace::Unknown{id});
}

void ProtocolServer::detach(ControllerId id) {
    const ConnectionId connection = std::exchange(controllers_.at(id).connection, std::nullopt).value();
    peers_.erase(connection);
    subscribers_.erase(connection);
    controllers_.at(id).is_silent = false;
    controllers_.at(id).is_ready = true;
    std::ranges::for_each(attempts_.open_ids_of(id), [this](AttemptId attempt) { owed_repeats_.erase(attempt); });
    update_presence(id);
}

void ProtocolServer::update_presence(ControllerId id) {
    std::ranges::for_each(attempts_.open_ids_of(id), [this](AttemptId attempt) { update_expectation(attempt); });
    update_coverage(routing_.steps_owned_by(id));
}

void ProtocolServer::update_coverage(const std::vector<StepId>& steps) {
    if (!clock_.is_running()) {
        return;
    }
    Coverage lost{.is_covered = false};
    Coverage gained{.is_covered = true};
    for (const StepId step : steps) {
        // Any step that has not finished may be released again.
        const Phase phase = record().steps[step].phase;
        const ControllerId owner = routing_.owner(step);
        const bool is_taken = controllers_.is_present(owner) && controllers_.at(owner).is_ready;
        if (!is_taken && phase != Phase::finished && phase != Phase::dropped) {
            if (uncovered_.insert(step).second) {
                lost.steps.push_back(step);
            }
        } else if (uncovered_.erase(step) > 0) {
            gained.steps.push_back(step);
        }
    }
    // The losses go first, since the first input may already release a step.
    for (Coverage* change : {&lost, &gained}) {
        if (!change->steps.empty()) {
            feed(std::move(*change));
        }
    }
}

void ProtocolServer::update_expectation(AttemptId id) {
    const Attempt& attempt = attempts_[id];
    const bool can_report = record().is_open(id) && controllers_.is_present(attempt.controller) && !attempt.is_unknown;
    attempts_.expect_end(id, can_report ? std::optional(record_of(id).end) : std::nullopt);
}

std::size_t ProtocolServer::count_pending_steps(ControllerId id) const {
    const auto is_pending = [&](StepId step) { return record().steps[step].phase == Phase::pending; };
    return static_cast<std::size_t>(std::ranges::count_if(routing_.steps_owned_by(id), is_pending));
}

}  // namespace leeway::dispatcher
