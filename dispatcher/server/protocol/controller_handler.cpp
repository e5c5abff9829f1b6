#include "leeway/dispatcher/server/protocol/controller_handler.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "leeway/dispatcher/server/protocol/responses.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/model/lookup.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

Input input_from(const Report& report, AttemptId id) {
    switch (report.kind) {
        case Report::Kind::started:
            return Started{id};
        case Report::Kind::progress:
            return Progress{id, report.remaining};
        case Report::Kind::finished:
            return Finished{id};
        case Report::Kind::cancelled:
            return Cancelled{id};
        default:
            return Failed{id, report.reason};
    }
}

Ending ending_of(Report::Kind kind) {
    constexpr std::array endings{Ending::none,   Ending::none,      Ending::finished,
                                 Ending::failed, Ending::cancelled, Ending::none};
    return endings.at(static_cast<std::size_t>(kind));
}

}  // namespace

void ControllerHandler::take(ConnectionId from, const Report& report) {
    if (is_retired(from, report.id)) {
        if (ending_of(report.kind) != Ending::none) {
            peers_.send(from, write_ack(report.id));
        }
        return;
    }
    const AttemptId id = find_own_attempt(from, report.id);
    if (report.kind == Report::Kind::not_begun) {
        take_denial(id);
    } else if (run_.record().is_open(id)) {
        attempts_.mark_known(id);
        owed_repeats_.erase(id);
        turns_.feed(input_from(report, id), from);
        attempts_.update_expected_end(id);
        watchdog_.review();
    } else if (const Ending reported = ending_of(report.kind); reported != Ending::none) {
        if (const Ending recorded = run_.record().attempt(id).ending; contradicts(reported, recorded)) {
            peers_.refuse(from,
                          fmt::format("id {} is already recorded as {}, and stays so", report.id, name_of(recorded)));
        } else if (recorded == Ending::overruled && reported != Ending::cancelled &&
                   warned_overruled_.insert(id).second) {
            turns_.warn(fmt::format("{} reports {} as {}{}, but an operator's word on it came first, and stands",
                                    peers_.at(from).name, attempts_.describe({id}), name_of(reported),
                                    report.reason.empty() ? "" : " (" + report.reason + ")"),
                        {id});
        }
        attempts_.acknowledge(id, from);
    }
}

void ControllerHandler::take_denial(AttemptId id) {
    if (!run_.record().is_open(id) || !attempts_.end_recall(id)) {
        return;  // It is a repeat.
    }
    if (!take_as_not_begun(id)) {
        turns_.warn(fmt::format("the outcome of {} is unknown, since {} had started it and now knows nothing of it",
                                attempts_.describe({id}), controllers_.at(attempts_[id].controller).name),
                    {id});
    }
    watchdog_.review();
}

void ControllerHandler::take(ConnectionId from, const Unknown& unknown) {
    if (is_retired(from, unknown.id)) {
        peers_.send(from, write_ack(unknown.id));
        return;
    }
    const AttemptId id = find_own_attempt(from, unknown.id);
    if (!run_.record().is_open(id)) {
        attempts_.acknowledge(id, from);
    } else if (!attempts_[id].is_unknown) {
        owed_repeats_.erase(id);
        attempts_.mark_unknown(id);
        turns_.warn(fmt::format("the outcome of {} is unknown, says {}{}", attempts_.describe({id}),
                                peers_.at(from).name, unknown.reason.empty() ? "" : ": " + unknown.reason),
                    {id});
        watchdog_.review();
    }
}

// A controller that was away for long may repeat the end of an attempt that the run has forgotten.
bool ControllerHandler::is_retired(ConnectionId from, WireId wire_id) {
    return attempts_.is_retired(wire_id) && !controllers_.at(peers_.at(from).controller).foreign_ids.contains(wire_id);
}

void ControllerHandler::follow_retirement(const Selection& kept) {
    for (std::set<AttemptId>* ids : {&owed_repeats_, &warned_overruled_}) {
        for (const AttemptId id : std::exchange(*ids, {})) {
            ids->insert(kept.attempt(id));
        }
        ids->erase(0);
    }
    for (const auto& [name, id] : std::map(controllers_.by_name())) {
        if (!controllers_.at(id).connection && !is_needed(id)) {
            record_departure(id, "it is away, and has no work in hand");
        }
    }
}

AttemptId ControllerHandler::find_own_attempt(ConnectionId from, WireId wire_id) {
    const ControllerId reporter = peers_.at(from).controller;
    if (controllers_.at(reporter).foreign_ids.contains(wire_id)) {
        throw BadLine(fmt::format("id {} is of another run; this one is {}", wire_id, run_.settings.run));
    }
    const Attempt& attempt = attempts_.at(wire_id);
    if (attempt.controller != reporter) {
        throw BadLine(fmt::format("id {} was dispatched to another controller, {}", wire_id,
                                  controllers_.at(attempt.controller).name));
    }
    return attempt.order.id;
}

void ControllerHandler::take(ConnectionId from, const Observation& observation) {
    const model::Variable variable = look_up([&] {
        return model::find_observed(run_.task(), observation.variable, observation.is_fact, observation.value);
    });
    const std::string other_fact = variable.valid() ? "" : model::canonical(observation.variable);
    if (variable.valid() || (observation.value != 0) != run_.executive().knows_other_fact(other_fact)) {
        // No plan time passes before the clock starts.
        const Time age = run_.clock.is_running() ? run_.clock.plan_span(observation.age) : Time();
        turns_.feed(StateUpdate{variable, observation.value, other_fact, age}, from);
        watchdog_.review();
    }
}

void ControllerHandler::take(ConnectionId from, const HealthReport& health) {
    const ControllerId id = peers_.at(from).controller;
    controllers_.set_ready(id, health.is_ready);
    turns_.update_coverage(controllers_.routing().steps_owned_by(id));
    watchdog_.review();
}

void ControllerHandler::take(ConnectionId from, const Alert& alert) {
    if (const Peer& peer = peers_.at(from); !run_.is_in_service() || controllers_.at(peer.controller).is_recorded) {
        turns_.warn(fmt::format("{} says: {}", peer.name, alert.message));
    }
}

void ControllerHandler::take(ConnectionId from, const Hello& hello) {
    const ControllerId known = controllers_.find(hello.name);
    // A hello on a later connection can overtake this one, whose `running` list is then out of date.
    if (known.valid() && from < controllers_.at(known).newest_connection) {
        close_replaced(from, hello.name);
        peers_.remove(from);
        return;
    }
    const ControllerId id = prepare_for_hello(hello.name);
    if (run_.record().done) {
        return;
    }
    check_against_trace(id, hello);
    std::vector<std::string> complaints;
    const std::vector<StepId> steps = controllers_.set_offer(id, hello, complaints);
    KnownController& controller = controllers_.at(id);
    controller.connection = from;
    controller.newest_connection = from;
    Peer& peer = peers_.at(from);
    peer.name = hello.name;
    peer.controller = id;

    // A service's controllers also serve other plans, so names that this plan lacks are no mistake.
    if (run_.is_in_service()) {
        complaints.clear();
    } else {
        welcome(from);
    }
    if (hello.subscribes) {
        peers_.subscribe(from);
        for (const Warning& warning : run_.executive().standing_warnings()) {
            peers_.send(from, turns_.message_for(warning));
        }
    }
    if (!run_.is_in_service() || !steps.empty()) {
        log_info(run_.stamped(fmt::format("{} {} from {}, and takes {}", hello.name,
                                          known.valid() ? "is back" : "has connected", peer.address,
                                          counted(controllers_.count_pending_steps(id), "action"))));
    }
    for (const std::string& complaint : complaints) {
        turns_.warn(fmt::format("hello from {}: {}", hello.name, complaint));
    }

    note_foreign_ids(id, hello);
    // In an open run, any later job may have steps for it.
    const bool awaits_jobs = run_.executive().policy().takes_jobs && !(hello.agents && hello.agents->empty()) &&
                             !(hello.actions && hello.actions->empty());
    if (controller.is_recorded || !steps.empty() || awaits_jobs) {
        turns_.record_arrival(id, hello.running);
    }
    turns_.tell_pause(controller);
    reconcile(id, hello);
    turns_.update_coverage(steps);
    const std::optional<WallTime> earlier_stall = watchdog_.stalled_since();
    watchdog_.review();
    if (hello.subscribes && earlier_stall && earlier_stall == watchdog_.stalled_since() && !run_.record().done) {
        const std::string message = "the run can go no further: " + watchdog_.explain_stall();
        peers_.send(from, turns_.message_for({Warning::Kind::controller, message}));
    }
}

void ControllerHandler::welcome(ConnectionId to) {
    const RunSettings& settings = run_.settings;
    MessageWriter message = write_welcome(settings.run, run_.plan_now(), settings.speed, settings.heartbeat_seconds);
    peers_.send(to, settings.has_external_clock ? message.text("clock", "external") : message);
}

void ControllerHandler::tell_outcome(ConnectionId to, const Hello& hello) {
    welcome(to);
    for (const WireId wire_id : hello.running.value_or(std::vector<WireId>())) {
        if (attempts_.is_retired(wire_id) || (attempts_.is_of(controllers_.find(hello.name), wire_id) &&
                                              !run_.record().is_open(attempts_.at(wire_id).order.id))) {
            peers_.send(to, write_ack(wire_id));
        }
    }
    peers_.send_and_close(to, write_done(run_.settings.run, run_.record().done.value()));
}

// Disconnects any controller of this name, so that a replacement is handled as a reconnection. Also brings the
// executive up to the current time, so that it can judge which dispatches may be repeated.
ControllerId ControllerHandler::prepare_for_hello(const std::string& name) {
    const ControllerId id = controllers_.find(name);
    if (!id.valid()) {
        return controllers_.find_or_add(name);
    }
    if (const std::optional<ConnectionId> old = controllers_.at(id).connection) {
        close_replaced(*old, name);
        detach(id);
    }
    turns_.tick();
    return id;
}

void ControllerHandler::close_replaced(ConnectionId connection, const std::string& name) {
    if (!run_.is_in_service()) {
        const std::string message = fmt::format("a new connection has taken the name {}", name);
        peers_.send_and_close(connection, MessageWriter("replaced").text("message", message));
        log_warning(run_.stamped(fmt::format("{}; the one from {} is closed", message, peers_.at(connection).address)));
    }
}

// Pauses a restored run if a controller lists an id that the trace lacks. The trace has then lost records or is an old
// copy, and the missing releases would be repeated.
void ControllerHandler::check_against_trace(ControllerId id, const Hello& hello) {
    KnownController& controller = controllers_.at(id);
    const bool is_of_this_run = hello.run ? *hello.run == run_.settings.run : controller.is_restored;
    controller.is_restored = false;
    if (!run_.engine.restored_time() || !is_of_this_run || !hello.running) {
        return;
    }
    const auto missing = std::ranges::find_if(*hello.running, [&](WireId wire_id) {
        return !attempts_.is_of(id, wire_id) && !attempts_.is_retired(wire_id) &&
               !controller.foreign_ids.contains(wire_id);
    });
    if (missing != hello.running->end()) {
        turns_.feed(RunCommand{RunCommand::Kind::pause});
        turns_.warn(
            fmt::format("{} is running id {}, which the trace does not have, so the trace may be an old copy and would "
                        "repeat actions; the run is paused",
                        hello.name, *missing));
    }
}

void ControllerHandler::note_foreign_ids(ControllerId id, const Hello& hello) {
    std::set<WireId>& foreign = controllers_.at(id).foreign_ids;
    foreign.clear();
    const bool is_of_other_run = hello.run && *hello.run != run_.settings.run;
    for (const WireId wire_id : hello.running.value_or(std::vector<WireId>())) {
        if (is_of_other_run || (!attempts_.is_of(id, wire_id) && !attempts_.is_retired(wire_id))) {
            foreign.insert(wire_id);
        }
    }
    std::set<WireId> busy = foreign;
    std::ranges::for_each(hello.ended, [&](WireId wire_id) { busy.erase(wire_id); });
    if (!busy.empty()) {
        turns_.warn(fmt::format("{} lists {} that this run did not give it, and may be busy", hello.name,
                                counted(busy.size(), "action")));
    }
}

// Compares what was dispatched to a reconnected controller with what it lists as running.
void ControllerHandler::reconcile(ControllerId id, const Hello& hello) {
    const bool is_of_this_run = hello.run.value_or(run_.settings.run) == run_.settings.run;
    const bool has_memory = hello.running && is_of_this_run;
    const std::set<WireId> begun =
        has_memory ? std::set(hello.running->begin(), hello.running->end()) : std::set<WireId>();
    for (const WireId wire_id : begun) {
        if (attempts_.is_of(id, wire_id)) {
            repeat_cancel(attempts_.at(wire_id).order.id);
        }
    }
    std::vector<AttemptId> forgotten;
    for (const AttemptId attempt : attempts_.open_ids_of(id)) {
        if (run_.record().done) {
            return;
        }
        attempts_.forget_next(attempt);
        if (begun.contains(attempts_[attempt].wire_id)) {
            attempts_.mark_known(attempt);
            owed_repeats_.erase(attempt);
            turns_.feed(Started{attempt});
        } else if (attempts_[attempt].is_unknown) {
            repeat_cancel(attempt);
            continue;  // The controller's list began after it lost this attempt, so it says nothing about it.
        } else if (hello.max_queued > 0 && is_of_this_run) {
            attempts_.send_recall(attempt);  // Its machine may have begun the action from the queue.
            repeat_cancel(attempt);
        } else if (!has_memory) {
            attempts_.mark_unknown(attempt);
            forgotten.push_back(attempt);
        } else if (!take_as_not_begun(attempt)) {
            forgotten.push_back(attempt);
        }
        attempts_.update_expected_end(attempt);
    }
    // The machine may still be doing what its controller has forgotten.
    std::ranges::for_each(forgotten, [this](AttemptId attempt) { repeat_cancel(attempt); });
    if (!forgotten.empty() && !run_.record().done) {
        turns_.warn(fmt::format("the outcome of {} is unknown, since {} is back {}; nothing is sent again on a guess",
                                attempts_.describe(forgotten), hello.name,
                                has_memory ? "without listing what it started" : "with no memory of this run"),
                    forgotten);
    }
}

void ControllerHandler::repeat_cancel(AttemptId id) {
    if (!attempts_[id].cancel_reason.empty() && !run_.record().done) {
        attempts_.send_cancel(id);
    }
}

// Returns false if the attempt has been reported as started. Its outcome is then unknown.
bool ControllerHandler::take_as_not_begun(AttemptId id) {
    const bool is_unstarted = attempts_.step_record(id).phase == Phase::released;
    is_unstarted ? repeat_or_end(id) : attempts_.mark_unknown(id);
    return is_unstarted;
}

// Sends a dispatch again if that is still safe, or else ends the attempt. The action must be known not to have begun.
void ControllerHandler::repeat_or_end(AttemptId id) {
    const Attempt& attempt = attempts_[id];
    const std::string& name = controllers_.at(attempt.controller).name;
    if (run_.record().attempt(id).is_cancel_sent) {
        turns_.feed(Cancelled{id});
    } else if (run_.executive().is_paused() || turns_.is_in_batch()) {
        owed_repeats_.insert(id);
    } else if (!controllers_.routing().takes(attempt.controller, attempt.order.step)) {
        turns_.feed(Failed{id, fmt::format("{} never began it, and no longer takes it", name)});
    } else if (!run_.engine.may_repeat(id, run_.plan_now())) {
        turns_.feed(Failed{id, fmt::format("{} never began it, and it is no longer safe to begin", name)});
    } else {
        attempts_.send_dispatch(id);
        log_info(run_.stamped(
            fmt::format("sent {} to {} again, as id {}", attempts_.describe({id}), name, attempt.wire_id)));
    }
}

void ControllerHandler::send_owed_repeats() {
    std::ranges::for_each(std::set(owed_repeats_), [this](AttemptId id) { send_owed_repeat(id); });
}

void ControllerHandler::send_owed_repeat(AttemptId id) {
    if (owed_repeats_.erase(id) > 0 && !run_.record().done && run_.record().is_open(id)) {
        repeat_or_end(id);
    }
}

void ControllerHandler::set_silent(ConnectionId connection, bool is_silent, const std::string& cause) {
    const Peer& peer = peers_.at(connection);
    controllers_.at(peer.controller).is_silent = is_silent;
    warn_if_needed(peer.controller, peer.name + (is_silent ? " has fallen silent (" + cause + ")" : " speaks again,"));
    update_presence(peer.controller);
    watchdog_.review();
}

void ControllerHandler::disconnect(ConnectionId connection, const std::string& cause) {
    if (const ControllerId id = peers_.at(connection).controller; id.valid()) {
        detach(id);
        const std::string departure = fmt::format("{} has left ({})", controllers_.at(id).name, cause);
        if (!warn_if_needed(id, departure) && !run_.is_in_service()) {
            log_info(run_.stamped(departure));
        }
        record_departure(id, cause);
    } else {
        peers_.remove(connection);
    }
    watchdog_.review();
}

void ControllerHandler::disconnect_restored() {
    turns_.update_coverage(run_.task().steps().to_vector());
    for (const auto& [name, id] : std::map(controllers_.by_name())) {
        record_departure(id, "the dispatcher was down");
    }
}

void ControllerHandler::detach(ControllerId id) {
    KnownController& controller = controllers_.at(id);
    peers_.remove(std::exchange(controller.connection, std::nullopt).value());
    controller.is_silent = false;
    controller.is_ready = true;
    std::ranges::for_each(attempts_.open_ids_of(id), [this](AttemptId attempt) { owed_repeats_.erase(attempt); });
    update_presence(id);
}

void ControllerHandler::update_presence(ControllerId id) {
    std::ranges::for_each(attempts_.open_ids_of(id), [this](AttemptId open) { attempts_.update_expected_end(open); });
    turns_.update_coverage(controllers_.routing().steps_owned_by(id));
}

// Warns of the event if the run needs the controller for running or pending actions. Returns whether it does.
bool ControllerHandler::warn_if_needed(ControllerId id, const std::string& event) {
    const std::vector<AttemptId> open = attempts_.open_ids_of(id);
    const std::size_t held = run_.clock.is_running() ? controllers_.count_pending_steps(id) : 0;
    if (run_.record().done || (open.empty() && held == 0)) {
        return false;
    }
    turns_.warn(fmt::format("{} with {} under way and {} to come", event,
                            open.empty() ? "nothing" : attempts_.describe(open), counted(held, "action")),
                open);
    return true;
}

// Before the clock starts, a controller that has left is treated as if it had never connected.
bool ControllerHandler::is_needed(ControllerId id) const {
    return controllers_.at(id).has_attempts || (run_.clock.is_running() && controllers_.count_pending_steps(id) > 0);
}

// Records that a controller has left, and forgets it if the run does not need it.
void ControllerHandler::record_departure(ControllerId id, const std::string& cause) {
    const KnownController& controller = controllers_.at(id);
    const bool is_forgotten = !is_needed(id);
    if (controller.is_recorded) {
        run_.engine.record(run_.plan_now(), trace::Left{controller.name, cause, is_forgotten});
    }
    if (is_forgotten) {
        controllers_.forget(id);
    }
}

}  // namespace leeway::dispatcher
