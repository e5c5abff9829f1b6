// Resuming a run from its trace.

#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/server/protocol/protocol_server.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/support/errors.h"

namespace leeway::dispatcher {
namespace {

// How long controllers have to reconnect after a restart, whatever the patience. They cannot know of it at once.
constexpr WallTime reconnect_grace = std::chrono::seconds(5);

}  // namespace

void ProtocolServer::restore(const trace::Record& record, std::span<const Output> outputs) {
    if (const auto* turn = std::get_if<trace::Turn>(&record.body)) {
        restore(*turn, outputs);
    } else if (const auto* joined = std::get_if<trace::Joined>(&record.body)) {
        const ControllerId id = controllers_.find_or_add(joined->name);
        KnownController& controller = controllers_.at(id);
        controller.is_recorded = true;
        controller.is_restored = true;
        controller.foreign_ids = {joined->foreign.begin(), joined->foreign.end()};
        std::vector<std::string> complaints;
        controller.offer = {joined->name, joined->agents, joined->actions};
        routing_.set_claim(id, routing_.read_claim(controller.offer, complaints));
    } else if (const auto* left = std::get_if<trace::Left>(&record.body); left != nullptr && left->is_forgotten) {
        if (const ControllerId id = find_recorded(left->name); !controllers_.at(id).has_had_dispatch) {
            forget(id);
        }
    } else if (const auto* unknown = std::get_if<trace::Unknown>(&record.body)) {
        attempts_.set_unknown(unknown->id, true);
    }
}

void ProtocolServer::restore(const trace::Turn& turn, std::span<const Output> outputs) {
    restore_input(turn.input);
    auto delivery = turn.deliveries.begin();
    for (const Output& decision : turn.decisions) {
        if (const auto* order = std::get_if<Dispatch>(&decision)) {
            const ControllerId id = find_recorded(delivery->controller);
            controllers_.at(id).has_had_dispatch = true;
            attempts_.add(*order, id, (delivery++)->id);
        }
    }
    for (const Output& output : outputs) {
        if (const auto* ack = std::get_if<Ack>(&output)) {
            attempts_.close(ack->id);
        } else if (const auto* order = std::get_if<Cancel>(&output)) {
            attempts_.set_cancel_reason(order->id, order->reason);
        } else if (const auto* revised = std::get_if<Revised>(&output); revised != nullptr && revised->is_new_plan) {
            route_new_plan();
        }
    }
}

void ProtocolServer::restore_input(const Input& input) {
    if (const auto* started = std::get_if<Started>(&input)) {
        attempts_.set_unknown(started->id, false);
    } else if (const auto* progress = std::get_if<Progress>(&input)) {
        attempts_.set_unknown(progress->id, false);
    } else if (const auto* coverage = std::get_if<Coverage>(&input)) {
        for (const StepId step : coverage->steps) {
            if (coverage->is_covered) {
                uncovered_.erase(step);
            } else {
                uncovered_.insert(step);
            }
        }
    }
}

ControllerId ProtocolServer::find_recorded(const std::string& name) const {
    const ControllerId id = controllers_.find(name);
    if (!id.valid()) {
        throw InputError(fmt::format("no controller named '{}' has joined", name));
    }
    return id;
}

void ProtocolServer::restart(WallTime now, std::optional<Time> time) {
    now_ = now;
    was_restarted_ = true;
    if (time) {
        clock_.start(now, *time);
        grace_until_ = now + reconnect_grace;
    }
    if (record().done) {
        for (const auto& [name, id] : controllers_.by_name()) {
            uninformed_.insert(name);
        }
        grace_until_ = now + reconnect_grace;
        return;
    }
    // The executive must learn that no controller is connected before it learns the time.
    update_coverage(task().steps().to_vector());
    for (const auto& [name, id] : std::map(controllers_.by_name())) {
        record_departure(id, "the dispatcher was down");
    }
    if (time) {
        engine_.trigger().look_again();
        feed(Tick{});
    }
    // The last process died, or was stopped, in the middle of a batch.
    if (engine_.is_paused_for_batch()) {
        end_batch();
    }
    if (executive_.is_paused() && !executive_.is_halting()) {
        log_warning("the run is paused, as it was; 'leeway ctl resume' lets it go on");
    }
}

// Pauses the run if a controller lists an id that the trace lacks. The trace has then lost records or is an old copy,
// and the missing releases would be repeated.
void ProtocolServer::check_against_trace(ControllerId id, const Hello& hello) {
    KnownController& controller = controllers_.at(id);
    const bool is_of_this_run = hello.run ? *hello.run == settings_.run : controller.is_restored;
    controller.is_restored = false;
    const auto is_missing = [&](WireId wire_id) {
        const Attempt* attempt = attempts_.find(wire_id);
        return (attempt == nullptr || attempt->controller != id) && !controller.foreign_ids.contains(wire_id);
    };
    if (!was_restarted_ || !is_of_this_run || !hello.running || std::ranges::none_of(*hello.running, is_missing)) {
        return;
    }
    feed(RunCommand{RunCommand::Kind::pause});
    warn({Warning::Kind::controller,
          fmt::format("{} is running id {}, which the trace does not have, so the trace may be an old copy and would "
                      "repeat actions; the run is paused",
                      hello.name, *std::ranges::find_if(*hello.running, is_missing))});
}

// Answers a hello after the run's end. The last acknowledgements and the `done` may have been lost in a crash.
void ProtocolServer::tell_outcome(const LinkEvent& event) {
    if (event.kind == LinkEvent::Kind::interrupt) {
        uninformed_.clear();
    }
    if (event.kind != LinkEvent::Kind::line) {
        return;
    }
    try {
        const Request request = read_request(event);
        const auto* hello = std::get_if<Hello>(&request.message);
        if (hello == nullptr) {
            return;
        }
        send(event.connection, welcome_line());
        for (const WireId wire_id : hello->running.value_or(std::vector<WireId>())) {
            const Attempt* attempt = attempts_.find(wire_id);
            if (attempt != nullptr && controllers_.at(attempt->controller).name == hello->name &&
                !record().is_open(attempt->order.id)) {
                send(event.connection, MessageWriter("ack").integer("id", wire_id).line());
            }
        }
        outgoing_.push_back({event.connection, done_line(), true});
        uninformed_.erase(hello->name);
    } catch (const BadLine& fault) {
        send(event.connection, MessageWriter("error").text("message", fault.what()).line());
    }
}

}  // namespace leeway::dispatcher
