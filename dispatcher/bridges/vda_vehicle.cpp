#include "leeway/dispatcher/bridges/vda_vehicle.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "leeway/dispatcher/protocol/log.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::bridges::vda {
namespace {

using dispatcher::log_info;
using dispatcher::log_warning;
using dispatcher::MessageWriter;
using dispatcher::wall_span;
using std::chrono::seconds;

// The standard has no acknowledgements, so all is repeated until a state shows it.
constexpr WallTime repeat_interval = seconds(1);
constexpr WallTime sending_time = seconds(10);
// After the last sending, a state that is so much later shows whether it arrived.
constexpr WallTime delivery_time = seconds(3);
// Percent. Each reading is a record in the trace.
constexpr double battery_step = 0.5;

controller::Identity identity_of(const Settings& settings, const VehicleSettings& own, const std::string& token) {
    std::vector<std::string> actions;
    std::ranges::for_each(settings.orders, [&](const auto& order) { actions.push_back(order.first); });
    return {.name = own.agent,
            .agents = std::vector{own.agent},
            .actions = actions,
            .token = token,
            .follows_pauses = true};
}

bool refers_to(const Error& error, const std::string& key, const std::string& value) {
    return error.references.contains(key) && error.references.at(key) == value;
}

std::string describe_failure(const ActionState& action, const State& state) {
    const auto error =
        std::ranges::find_if(state.errors, [&](const Error& each) { return refers_to(each, "actionId", action.id); });
    const std::string cause = error != state.errors.end() ? error->text : action.result;
    return fmt::format("the vehicle's {} has failed{}", action.type.empty() ? "action" : action.type,
                       cause.empty() ? "" : " (" + cause + ")");
}

std::string describe_position(const State& state) {
    return state.position ? fmt::format("; it is at x {:.2f}, y {:.2f}", state.position->x, state.position->y) : "";
}

bool is_busy(const State& state) {
    return state.nodes_left + state.edges_left > 0 || state.is_driving;
}

}  // namespace

Vehicle::Vehicle(const Settings& settings, const VehicleSettings& own, const std::string& token, std::string nonce,
                 std::function<std::string()> stamp)
    : settings_(&settings),
      own_(&own),
      nonce_(std::move(nonce)),
      stamp_(std::move(stamp)),
      client_(identity_of(settings, own, token)) {
    client_.leave("");
}

void Vehicle::handle(WallTime now, const UplinkEvent& event) {
    if (event.kind != UplinkEvent::Kind::packet) {
        is_broker_up_ = event.kind == UplinkEvent::Kind::up;
        first_state_due_ = is_broker_up_ && !state_ ? std::optional(now + delivery_time) : std::nullopt;
        next_poll_ = now;
        if (!is_broker_up_ && is_in_touch_) {
            lose_touch("the broker is out of reach: " + event.packet.text);
        }
        return;
    }
    try {
        if (event.packet.topic == settings_->topic(*own_, "state")) {
            take_state(now, read_state(event.packet.text));
            report_battery(now);
        } else if (event.packet.topic == settings_->topic(*own_, "connection")) {
            // The header of a last will dates from when the vehicle connected, so it says nothing of its age.
            next_poll_ = now;
            if (const std::string word = read_connection_state(event.packet.text); word != "ONLINE") {
                lose_touch(word == "OFFLINE" ? "the vehicle has gone offline" : "the vehicle's connection is broken");
            }
        }
    } catch (const InputError& error) {
        if (const std::string complaint(first_line(error.what()));
            std::exchange(last_complaint_, complaint) != complaint) {
            log_warning(fmt::format("{}: passed over a message: {}", own_->agent, complaint));
        }
    }
}

void Vehicle::advance(WallTime now) {
    std::ranges::for_each(client_.take_calls(), [&](const controller::Call& call) { take(now, call); });
    if (is_in_touch_ && now >= heard_at_ + wall_span(settings_->silence_seconds)) {
        lose_touch(fmt::format("the vehicle has sent no state for {} s", settings_->silence_seconds));
    }
    if (is_in_touch_) {
        keep_pause(now);
        begin_next_order(now);
    }
    if (is_in_touch_ && order_ && !order_->is_accepted && now >= order_->next_send && now < order_->last_send) {
        order_->next_send = now + repeat_interval;
        order_->header_ids.insert(std::to_string(orders_sent_));
        MessageWriter message = header(orders_sent_++);
        write_order(order_->text, message);
        packets_.push_back({settings_->topic(*own_, "order"), message.line()});
    }
    if (is_in_touch_ && order_ && order_->is_accepted) {
        follow_order(now);
    }
    report_battery(now);
    poll(now);
}

void Vehicle::take(WallTime now, const controller::Call& call) {
    if (const auto* assignment = std::get_if<controller::Assignment>(&call)) {
        queue_.push_back(*assignment);
    } else if (const auto* recall = std::get_if<controller::Recall>(&call)) {
        if (std::erase_if(queue_, [&](const auto& queued) { return queued.id == recall->id; }) > 0) {
            client_.confirm_recall(recall->id);
        } else if (order_ && order_->text.name.id == recall->id && !std::exchange(order_->is_recalled, true)) {
            order_->last_send = std::min(order_->last_send, now);
            order_->next_send = now;
        }
    } else if (const auto* pause = std::get_if<controller::Pause>(&call)) {
        is_run_paused_ = pause->is_on;
        next_pause_command_ = now;
    } else {
        if (std::get<controller::Greeting>(call).voids_ids) {
            order_.reset();
            last_id_.reset();
        }
        owes_battery_ = true;
        reported_troubles_.clear();
        report_troubles();
    }
}

void Vehicle::take_state(WallTime now, State state) {
    const bool is_first = !state_;
    state_ = std::move(state);
    heard_at_ = now;
    is_state_new_ = true;
    first_state_due_.reset();
    was_found_paused_ = (is_first || was_found_paused_) && state_->is_paused;
    if (const std::optional<OrderName> name = is_first ? OrderName::read(state_->order_id) : std::nullopt) {
        client_.adopt(name->issuer, name->id);
        last_id_ = name->id;
        order_ = {.text = {*name}, .id = state_->order_id, .is_accepted = true};
    }
    if (state_->mode != "AUTOMATIC" && state_->mode != "SEMIAUTOMATIC") {
        lose_touch(fmt::format("the vehicle is in {} mode", state_->mode));
        return;
    }
    if (!is_in_touch_) {
        regain_touch(now);
    }
    report_troubles();
    if (order_ && !order_->is_accepted) {
        await_acceptance(now);
    }
    if (order_ && order_->is_accepted) {
        follow_order(now);
    }
    if (!abandoned_order_.empty() && state_->order_id == abandoned_order_ && is_busy(*state_)) {
        command(now, next_cancel_, "cancelOrder");
    }
}

void Vehicle::lose_touch(const std::string& cause) {
    if (std::exchange(last_complaint_, cause) != cause) {
        log_warning(fmt::format("{}: {}", own_->agent, cause));
    }
    is_in_touch_ = false;
    client_.leave(cause);
}

// An order that was in doubt is not sent again, since it may no longer be safe to begin.
void Vehicle::regain_touch(WallTime now) {
    log_info(fmt::format("{}: in touch with {}/{}", own_->agent, own_->manufacturer, own_->serial));
    is_in_touch_ = true;
    last_complaint_.clear();
    client_.arrive();
    if (order_ && !order_->is_accepted) {
        order_->last_send = now;
        order_->may_have_restarted = state_->order_id.empty();
    }
}

// A reading from during an action does not show whether that action's effect is in it. So the level is sent again
// behind each end, changed or not; and if it is from an earlier state, a new state is asked for and sent too.
void Vehicle::report_battery(WallTime now) {
    const bool has_ended = client_.take_has_ended();
    const bool is_owed = std::exchange(owes_battery_, false) || has_ended;
    const bool is_new = std::exchange(is_state_new_, false);
    if (!state_ || !state_->battery || own_->battery.empty()) {
        wants_state_ = false;
        return;
    }
    const double level = *state_->battery;
    const bool has_changed = !reported_battery_ || std::abs(level - *reported_battery_) >= battery_step;
    // With no connection, the client keeps the value for its next hello.
    if (is_owed || (is_new && (has_changed || wants_state_)) || !client_.is_connected()) {
        reported_battery_ = level;
        wants_state_ = !is_new && (is_owed || wants_state_);
        client_.report_reading(now, own_->battery, level * own_->battery_scale, now - heard_at_);
    }
}

void Vehicle::report_troubles() {
    if (!state_ || !client_.is_welcome()) {
        return;
    }
    std::set<std::string> troubles;
    for (const Error& error : state_->errors) {
        if (error.is_fatal) {
            troubles.insert("the vehicle needs help: " + error.text);
        }
    }
    if (state_->is_paused && !has_paused_it_ && is_run_paused_ == false && order_) {
        troubles.insert(was_found_paused_ ? "the vehicle was paused when this bridge began, and the run is not; if "
                                            "Leeway did that, pause the run and resume it"
                                          : "somebody else has paused the vehicle");
    }
    for (const std::string& trouble : troubles) {
        if (!reported_troubles_.contains(trouble)) {
            client_.alert(trouble);
        }
    }
    reported_troubles_ = std::move(troubles);
}

void Vehicle::begin_next_order(WallTime now) {
    while (!order_ && !queue_.empty() && is_run_paused_ != true && (!last_id_ || client_.is_acknowledged(*last_id_))) {
        const controller::Assignment assignment = std::move(queue_.front());
        queue_.pop_front();
        try {
            const Blanks blanks{assignment, own_->agent, assignment.duration.units() / client_.speed(),
                                settings_->places};
            OrderText text = compose_order(*settings_, blanks, client_.issuer(), *state_);
            const std::string id = text.name.text();
            order_ = {.text = std::move(text),
                      .id = id,
                      .duration = assignment.duration,
                      .next_send = now,
                      .last_send = now + sending_time,
                      .earlier_errors = {state_->errors.begin(), state_->errors.end()}};
            last_id_ = assignment.id;
            client_.commit(assignment.id);
            log_info(fmt::format("{}: {} is order {}", own_->agent, assignment.text(), id));
        } catch (const InputError& error) {
            client_.fail(assignment.id, error.what());
        }
    }
}

// Errors pile up and outlive their cause, so only a new one counts, and only if it refers to this order.
void Vehicle::await_acceptance(WallTime now) {
    const WireId id = order_->text.name.id;
    if (state_->order_id == order_->id) {
        order_->is_accepted = true;
        order_->next_send = now;
        order_->next_estimate = now + repeat_interval;
        client_.start(id);
        return;
    }
    const auto rejection = std::ranges::find_if(state_->errors, [&](const Error& error) {
        const bool is_by_header =
            !error.references.contains("orderId") && !refers_to(error, "topic", "instantActions") &&
            error.references.contains("headerId") && order_->header_ids.contains(error.references.at("headerId"));
        return !order_->earlier_errors.contains(error) && (refers_to(error, "orderId", order_->id) || is_by_header);
    });
    if (rejection != state_->errors.end()) {
        client_.fail(id, "the vehicle has rejected the order: " + rejection->text + describe_position(*state_));
    } else if (now < order_->last_send + delivery_time) {
        return;
    } else if (order_->may_have_restarted) {
        client_.lose(id, "the vehicle may have taken the order, and restarted");
    } else if (order_->is_recalled) {
        client_.confirm_recall(id);
    } else {
        client_.fail(id, "the vehicle has not taken the order");
    }
    abandoned_order_ = order_->id;
    order_.reset();
}

void Vehicle::follow_order(WallTime now) {
    const WireId id = order_->text.name.id;
    if (state_->order_id != order_->id) {
        client_.lose(id,
                     state_->order_id.empty() ? "the vehicle has restarted" : "the vehicle has somebody else's order");
        order_.reset();
        return;
    }
    std::int64_t actions_over = 0;
    bool is_stopping = false;
    std::optional<std::string> failure;
    for (const ActionState& action : state_->actions) {
        const bool is_its_own = action.id.starts_with(order_->id + '.');
        actions_over += is_its_own && action.is_over() ? 1 : 0;
        is_stopping = is_stopping || (action.type == "cancelOrder" && !action.is_over());
        if (is_its_own && action.status == "FAILED" && !failure) {
            failure = describe_failure(action, *state_);
        }
    }
    if (!is_busy(*state_) && actions_over >= order_->text.name.action_count && !is_stopping) {
        conclude_order(now, failure);
    } else if ((order_->is_recalled || failure) && !is_stopping) {
        command(now, order_->next_send, "cancelOrder");  // A vehicle goes on after an action that has failed.
    } else if (const std::optional<double> share = share_ahead(order_->text.nodes, *state_);
               share && heard_at_ >= order_->next_estimate && order_->text.name.action_count == 0) {
        order_->next_estimate = now + repeat_interval;
        client_.estimate(id, stn::Time::from_units(order_->duration.units() * *share).value_or(order_->duration));
    }
}

// An order that was cancelled looks just like one that is done, but for where the vehicle is.
void Vehicle::conclude_order(WallTime now, const std::optional<std::string>& failure) {
    const OrderName& name = order_->text.name;
    const bool has_arrived = state_->last_sequence == name.last_sequence &&
                             (order_->text.nodes.empty() || state_->last_node == order_->text.nodes.back().id);
    order_->is_charged = order_->is_charged || state_->battery.value_or(0) >= static_cast<double>(name.until_battery);
    if (name.until_battery > 0 && state_->is_charging) {
        if ((order_->is_charged || order_->is_recalled || failure) && !state_->is_paused) {
            command(now, order_->next_send, "stopCharging");  // Not by an order: some take none while they charge.
        }
        return;
    }
    if (order_->is_recalled) {
        client_.confirm_recall(name.id);
    } else if (failure || !has_arrived) {
        client_.fail(name.id, failure.value_or("the order has ended short of its last node"));
    } else if (!order_->is_charged) {
        client_.fail(name.id, fmt::format("the vehicle has stopped charging at {:.1f}%", state_->battery.value_or(0)));
    } else {
        client_.finish(name.id);
    }
    order_.reset();
}

// It lifts only a pause of its own, or one that an earlier bridge may have set for this pause of the run. A vehicle
// that stands and charges is not paused, since it could then not be told to stop.
void Vehicle::keep_pause(WallTime now) {
    const bool is_at_charger =
        order_ && order_->text.name.until_battery > 0 && state_->is_charging && !is_busy(*state_);
    const bool wants_pause = is_run_paused_ == true && !is_at_charger;
    has_paused_it_ = has_paused_it_ || (is_run_paused_ == true && was_found_paused_);
    if (wants_pause && !state_->is_paused) {
        has_paused_it_ = true;
        command(now, next_pause_command_, "startPause");
    } else if (!wants_pause && has_paused_it_) {
        // A state from before the startPause proves nothing.
        has_paused_it_ = state_->is_paused || now >= next_pause_command_;
        command(now, next_pause_command_, "stopPause");
    }
}

// An idle vehicle that reports as often as the standard demands is left alone.
void Vehicle::poll(WallTime now) {
    if (first_state_due_ && now >= *first_state_due_) {
        first_state_due_.reset();
        log_warning(
            fmt::format("{}: no state has come on {}; still asking", own_->agent, settings_->topic(*own_, "state")));
    }
    const WallTime patience = is_in_touch_ && !order_
                                  ? wall_span(0.8 * settings_->silence_seconds)
                                  : std::min(repeat_interval, wall_span(settings_->silence_seconds / 2));
    if (is_broker_up_ && (!state_ || wants_state_ || now >= heard_at_ + patience)) {
        command(now, next_poll_, "stateRequest");
    }
}

void Vehicle::command(WallTime now, WallTime& next_send, const std::string& type) {
    if (now >= next_send) {
        next_send = now + repeat_interval;
        MessageWriter message = header(commands_sent_);
        write_instant_action(*settings_, type, fmt::format("leeway-{}-{}", nonce_, commands_sent_++), message);
        packets_.push_back({settings_->topic(*own_, "instantActions"), message.line()});
    }
}

MessageWriter Vehicle::header(std::int64_t id) const {
    MessageWriter message;
    message.integer("headerId", id).text("timestamp", stamp_()).text("version", settings_->version);
    return message.text("manufacturer", own_->manufacturer).text("serialNumber", own_->serial);
}

}  // namespace leeway::bridges::vda
