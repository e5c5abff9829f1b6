#include "leeway/dispatcher/server/protocol/protocol_server.h"

#include <fmt/core.h>

#include <array>

#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/dispatcher/server/protocol/status_writer.h"
#include "leeway/dispatcher/wire/line_splitter.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/model/describe.h"

namespace leeway::dispatcher {
namespace {

using Ending = AttemptRecord::Ending;

// The limit for each connection, so that a peer cannot fill a disk.
constexpr std::size_t max_logged_bad_lines = 10;
// How long a controller has to answer a cancel. A shorter patience takes its place.
constexpr WallTime max_cancel_timeout = std::chrono::seconds(10);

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
    constexpr std::array endings{Ending::none, Ending::none, Ending::finished, Ending::failed, Ending::cancelled};
    return endings.at(static_cast<std::size_t>(kind));
}

}  // namespace

ProtocolServer::ProtocolServer(const model::Task& task, const DispatchPlan& plan, RunSettings settings)
    : settings_(std::move(settings)),
      engine_(task, plan, Pacing::logical, settings_.repair),
      clock_(settings_.speed, settings_.has_external_clock),
      routing_(task, executive_.record()) {
    require_valid_speed(settings_.speed);
    require_valid_patience(settings_.patience_seconds);
}

void ProtocolServer::handle(WallTime now, const LinkEvent& event) {
    const bool is_from_peer = event.kind != LinkEvent::Kind::opened && event.kind != LinkEvent::Kind::interrupt &&
                              event.kind != LinkEvent::Kind::order;
    if (record().done && !is_over()) {
        tell_outcome(event);
    }
    // A service keeps its connections open after `done`, so the request still needs an answer.
    if (record().done && settings_.shared != nullptr && event.request && event.request->wants_confirmation) {
        send(event.connection, MessageWriter("error").text("message", "the run is over").line());
    }
    // A connection that has been replaced may still have lines on their way.
    if (record().done || interruption_ || (is_from_peer && !peers_.contains(event.connection))) {
        return;
    }
    now_ = std::max(now_, now);
    is_taking_events_ = true;
    switch (event.kind) {
        case LinkEvent::Kind::opened:
            peers_[event.connection] = {.address = event.text};
            break;
        case LinkEvent::Kind::line:
            read_line(event);
            break;
        case LinkEvent::Kind::overlong_line:
            refuse(event.connection, overlong_complaint());
            break;
        case LinkEvent::Kind::refused:
            refuse(event.connection, event.text);
            break;
        case LinkEvent::Kind::silent:
        case LinkEvent::Kind::revived:
            set_silent(event.connection, event.kind == LinkEvent::Kind::silent, event.text);
            break;
        case LinkEvent::Kind::order:
            warn({Warning::Kind::controller, event.text});
            feed(std::get<RunCommand>(event.request->message));
            break;
        case LinkEvent::Kind::closed:
            handle_disconnect(event.connection, event.text);
            review_waiting();
            break;
        case LinkEvent::Kind::interrupt:
            interrupt(event.text);
            break;
    }
}

void ProtocolServer::interrupt(const std::string& signal) {
    if (settings_.keeps_trace) {
        interruption_ = signal;
        log_open_attempts();
    } else {
        feed(Stop{Stop::Cause::cancelled, "the run was stopped by " + signal});
    }
}

void ProtocolServer::advance(WallTime now) {
    is_taking_events_ = false;
    if (grace_until_ && now >= *grace_until_) {
        grace_until_.reset();
        uninformed_.clear();
    }
    if (record().done || interruption_) {
        return;
    }
    now_ = std::max(now_, now);
    if (const std::optional<Time> wake = executive_.next_wake(); clock_.is_running() && wake && *wake <= plan_now()) {
        feed(Tick{});
    }
    review_waiting();
}

std::vector<Outgoing> ProtocolServer::take_outgoing() {
    return std::exchange(outgoing_, {});
}

void ProtocolServer::read_line(const LinkEvent& event) {
    const ConnectionId from = event.connection;
    if (!event.request && is_blank(event.text)) {
        return;
    }
    try {
        const Request request = read_request(event);
        const bool has_said_hello = peers_.at(from).controller.valid();
        if (has_said_hello == std::holds_alternative<Hello>(request.message)) {
            throw BadLine(has_said_hello ? hello_once : hello_first);
        }
        std::visit([&](const auto& message) { this->take(from, message); }, request.message);
        if (request.wants_confirmation && (!record().done || settings_.shared != nullptr)) {
            send(from, MessageWriter("ok").line());
        }
    } catch (const BadLine& fault) {
        refuse(from, fault.what());
    }
}

void ProtocolServer::take(ConnectionId from, const Report& report) {
    const AttemptId id = find_own_attempt(from, report.id).order.id;
    if (record().is_open(id)) {
        attempts_.set_unknown(id, false);
        owed_repeats_.erase(id);
        feed(input_from(report, id), from);
        update_expectation(id);
        review_waiting();
    } else if (const Ending reported = ending_of(report.kind); reported != Ending::none) {
        if (const Ending recorded = record().attempt(id).ending; contradicts(reported, recorded)) {
            refuse(from, fmt::format("id {} is already recorded as {}, and stays so", report.id, name_of(recorded)));
        } else if (recorded == Ending::overruled && reported != Ending::cancelled &&
                   warned_overruled_.insert(id).second) {
            warn({Warning::Kind::controller,
                  fmt::format("{} reports {} as {}{}, but an operator's word on it came first, and stands",
                              name_of_peer(from), describe_attempts({id}), name_of(reported),
                              report.reason.empty() ? "" : " (" + report.reason + ")"),
                  {id}});
        }
        acknowledge(id, from);
    }
}

void ProtocolServer::take(ConnectionId from, const Unknown& unknown) {
    const AttemptId id = find_own_attempt(from, unknown.id).order.id;
    if (!record().is_open(id)) {
        acknowledge(id, from);
    } else if (!attempts_[id].is_unknown) {
        owed_repeats_.erase(id);
        mark_unknown(id);
        update_expectation(id);
        warn({Warning::Kind::controller,
              fmt::format("the outcome of {} is unknown, says {}{}", describe_attempts({id}), name_of_peer(from),
                          unknown.reason.empty() ? "" : ": " + unknown.reason),
              {id}});
        review_waiting();
    }
}

void ProtocolServer::take(ConnectionId from, const Alert& alert) {
    if (settings_.shared == nullptr || controllers_.at(peers_.at(from).controller).is_recorded) {
        warn({Warning::Kind::controller, fmt::format("{} says: {}", name_of_peer(from), alert.message)});
    }
}

const Attempt& ProtocolServer::find_own_attempt(ConnectionId from, WireId wire_id) const {
    const ControllerId reporter = peers_.at(from).controller;
    if (controllers_.at(reporter).foreign_ids.contains(wire_id)) {
        throw BadLine(fmt::format("id {} is of another run; this one is {}", wire_id, settings_.run));
    }
    const Attempt* attempt = attempts_.find(wire_id);
    if (attempt == nullptr) {
        throw BadLine(fmt::format("no action was dispatched with id {}", wire_id));
    }
    if (attempt->controller != reporter) {
        throw BadLine(fmt::format("id {} was dispatched to another controller, {}", wire_id,
                                  controllers_.at(attempt->controller).name));
    }
    return *attempt;
}

void ProtocolServer::refuse(ConnectionId from, const std::string& message) {
    send(from, MessageWriter("error").text("message", message).line());
    Peer& peer = peers_.at(from);
    if (++peer.bad_lines <= max_logged_bad_lines) {
        log_warning(fmt::format(
            "bad line from {}: {}{}", peer.controller.valid() ? controllers_.at(peer.controller).name : peer.address,
            message, peer.bad_lines == max_logged_bad_lines ? " (its further bad lines are not logged)" : ""));
    }
}

// Gives the executive an input. Any input may release steps, so the executive's coverage must be up to date first. If
// the executive rejects the input, throws BadLine after the turn is complete.
void ProtocolServer::feed(const Input& input, std::optional<ConnectionId> reporter) {
    if (!std::holds_alternative<RunCommand>(input)) {
        pause_for_batch();
    }
    take_turn({input, reporter && peers_.contains(*reporter) ? name_of_peer(*reporter) : ""}, reporter);
}

// Steps the engine, carries out its decisions, and records the turn. Every live input passes through here.
void ProtocolServer::take_turn(trace::Turn turn, std::optional<ConnectionId> reporter) {
    if (record().done) {
        return;
    }
    const Input& input = turn.input;
    const bool was_paused = is_paused();
    engine_.decide(plan_now(), turn);
    if (is_paused() != was_paused) {
        std::ranges::for_each(controllers_.by_id(), [this](const auto& entry) { tell_pause(entry.second); });
    }
    std::optional<std::string> rejection;
    std::optional<Revised> revised;
    for (const Output& output : turn.decisions) {
        if (const auto* order = std::get_if<Dispatch>(&output)) {
            turn.deliveries.push_back(dispatch(*order));
        } else if (const auto* ack = std::get_if<Ack>(&output)) {
            acknowledge(ack->id, std::holds_alternative<StepCommand>(input) ? std::nullopt : reporter);
        } else if (const auto* cancellation = std::get_if<Cancel>(&output)) {
            cancel(*cancellation);
        } else if (const auto* warning = std::get_if<Warning>(&output)) {
            publish(*warning);
        } else if (const auto* withdrawal = std::get_if<Withdrawal>(&output)) {
            withdraw(withdrawal->warning);
        } else if (const auto* done = std::get_if<Done>(&output)) {
            finish(*done);
        } else if (const auto* refusal = std::get_if<Rejection>(&output)) {
            rejection = refusal->message;
        } else if (const auto* revision = std::get_if<Revised>(&output)) {
            announce(revised.emplace(*revision), reporter);
        }
    }
    engine_.record(plan_now(), std::move(turn));
    if (revised) {
        go_on_after(*revised);
    }
    if (rejection) {
        throw BadLine(*rejection);
    }
}

void ProtocolServer::cancel(const Cancel& order) {
    attempts_.set_cancel_reason(order.id, order.reason);
    const Attempt& attempt = attempts_[order.id];
    log_warning(stamped(fmt::format("cancelling {}, id {}: {}", model::describe(task(), attempt.order.step),
                                    attempt.wire_id, order.reason)));
    send_cancel(attempt);
}

// A disconnected controller gets the cancel when it reconnects.
void ProtocolServer::send_cancel(const Attempt& attempt) {
    if (const std::optional<ConnectionId> connection = controllers_.at(attempt.controller).connection) {
        send(*connection,
             MessageWriter("cancel").integer("id", attempt.wire_id).text("reason", attempt.cancel_reason).line());
        cancels_due_.emplace(now_ + std::min(max_cancel_timeout, wall_span(settings_.patience_seconds)),
                             attempt.order.id);
    }
}

trace::Delivery ProtocolServer::dispatch(const Dispatch& order) {
    const ControllerId owner = routing_.owner(order.step);
    KnownController& controller = controllers_.at(owner);
    controller.has_had_dispatch = true;
    SharedServiceState* shared = settings_.shared;
    const Attempt& attempt =
        attempts_.add(order, owner, shared != nullptr ? shared->last_id : 0, controller.foreign_ids);
    if (shared != nullptr) {
        shared->last_id = attempt.wire_id;
    }
    send_dispatch(attempt);
    update_expectation(order.id);
    stalled_since_.reset();
    log_info(fmt::format("at {}, released {} to {} as id {}", order.time.text(), model::describe(task(), order.step),
                         controller.name, attempt.wire_id));
    return {attempt.wire_id, controller.name};
}

void ProtocolServer::send_dispatch(const Attempt& attempt) {
    const Dispatch& order = attempt.order;
    MessageWriter message("dispatch");
    message.text("run", settings_.run).integer("id", attempt.wire_id);
    message.text("action", task().action(order.step).name).texts("args", model::argument_names(task(), order.step));
    message.time("time", order.time).time("duration", order.duration).time("latest_end", order.latest_end);
    send(controllers_.at(attempt.controller).connection.value(), message.line());
}

void ProtocolServer::acknowledge(AttemptId id, std::optional<ConnectionId> reporter) {
    const Attempt& attempt = attempts_[id];
    if (reporter) {
        send(*reporter, MessageWriter("ack").integer("id", attempt.wire_id).line());
    }
    if (!attempts_.close(id)) {
        return;
    }
    stalled_since_.reset();
    // A failure is logged through the executive's warning.
    if (record().attempt(id).ending == Ending::finished) {
        log_info(fmt::format("at {}, {} finished {}", record_of(id).end.text(),
                             controllers_.at(attempt.controller).name, model::describe(task(), attempt.order.step)));
    }
}

// Records and publishes a warning that does not come from the executive.
void ProtocolServer::warn(const Warning& warning) {
    engine_.record(plan_now(), trace::Notice{warning});
    publish(warning);
}

void ProtocolServer::publish(const Warning& warning) {
    log_warning(stamped(warning.message));
    const std::string line = warning_line(warning);
    for (const ConnectionId subscriber : subscribers_) {
        send(subscriber, line);
    }
}

void ProtocolServer::withdraw(const Warning& warning) {
    log_warning(stamped("no longer so: " + warning.message));
    const std::string line = warning_line(warning, "withdrawn");
    for (const ConnectionId subscriber : subscribers_) {
        send(subscriber, line);
    }
}

void ProtocolServer::finish(const Done& done) {
    if (std::exchange(owes_new_plan_, false)) {
        warn({Warning::Kind::controller,
              "the run has ended before the planner's answer, so the new plan or goal that "
              "was asked for is not taken"});
    }
    for (const auto& entry : peers_) {
        if (settings_.shared == nullptr) {
            outgoing_.push_back({entry.first, done_line(), true});
        }
    }
    log_open_attempts();
    log_info(stamped(fmt::format("the run is done: {}", name_of(done.outcome))));
}

std::string ProtocolServer::welcome_line() const {
    MessageWriter welcome = write_welcome(settings_.run, plan_now(), settings_.speed, settings_.heartbeat_seconds);
    return (clock_.is_external() ? welcome.text("clock", "external") : welcome).line();
}

std::string ProtocolServer::line_with_run(MessageWriter message) const {
    return (settings_.shared != nullptr ? message.text("run", settings_.run) : message).line();
}

std::string ProtocolServer::done_line() const {
    return write_done(settings_.run, record().done.value()).line();
}

void ProtocolServer::log_open_attempts() const {
    for (const AttemptId id : attempts_.open_ids()) {
        const Attempt& attempt = attempts_[id];
        log_warning(fmt::format(
            "{} may still be under way at {}, as id {}; {}", model::describe(task(), attempt.order.step),
            controllers_.at(attempt.controller).name, attempt.wire_id,
            attempt.cancel_reason.empty() ? "nothing has told it to stop" : "it has not answered its cancel"));
    }
}

std::string ProtocolServer::warning_line(const Warning& warning, std::string_view type) const {
    return line_with_run(write_warning(type, warning, [this](AttemptId id) { return attempts_[id].wire_id; }));
}

std::string ProtocolServer::stamped(const std::string& message) const {
    return clock_.is_running() ? fmt::format("at {}, {}", plan_now().text(), message) : message;
}

}  // namespace leeway::dispatcher
