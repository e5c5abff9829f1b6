#include "leeway/dispatcher/controller/bridges/vda_vehicle.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <ranges>

#include "leeway/dispatcher/controller/bridges/vda_refusals.h"
#include "leeway/dispatcher/controller/bridges/vda_route.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::bridges::vda {
namespace {

using dispatcher::log_info;
using dispatcher::log_warning;
using dispatcher::wall_span;

// The smallest change of the battery level that is reported, in percent. Each reading is a record in the trace.
constexpr double battery_step = 0.5;
// NVIDIA's client reports an order's last action as finished two one-second ticks before it accepts the next order.
constexpr WallTime order_closing_time = std::chrono::seconds(4);

// Lists the errors newest first and without repeats: they accumulate, and the dispatcher shows only the first few.
dispatcher::HealthReport health_of(const State& state, bool has_order) {
    // During an order, a field violation is ignored: it is frequent and brief, and each change would be recorded.
    const bool is_ready = state.blockers().size() == (has_order && state.is_field_violated ? 1U : 0U);
    dispatcher::HealthReport health{is_ready, state.mode, state.emergency_stop, state.is_field_violated,
                                    state.refusals};
    std::set<Error> listed_errors;
    for (const Error& error : std::views::reverse(state.errors)) {
        if (listed_errors.insert({error.type, error.description, error.is_fatal}).second) {
            (error.is_fatal ? health.fatal_errors : health.errors).push_back(error.text());
        }
    }
    return health;
}

controller::Identity identity_for(const Settings& settings, const VehicleSettings& own, const std::string& token) {
    controller::Identity identity = controller::identity_of(own.agent, settings.orders, token, /*follows_pauses=*/true);
    identity.max_queued = own.base;
    return identity;
}

std::optional<dispatcher::Position> position_of(const State& state) {
    if (!state.position) {
        return std::nullopt;
    }
    return dispatcher::Position{state.position->x, state.position->y, state.theta, state.map};
}

}  // namespace

Vehicle::Vehicle(const Settings& settings, const VehicleSettings& own, Occupancy& occupancy, const std::string& token,
                 const std::string& nonce, std::function<std::string()> stamp)
    : settings_(&settings),
      own_(&own),
      occupancy_(&occupancy),
      client_(identity_for(settings, own, token)),
      sender_(own, nonce, std::move(stamp)),
      journey_(settings, own, client_, sender_, occupancy) {
    client_.leave("");
}

void Vehicle::handle(WallTime now, const UplinkEvent& event) {
    if (event.kind != UplinkEvent::Kind::packet) {
        is_broker_up_ = event.kind == UplinkEvent::Kind::up;
        first_state_due_ = is_broker_up_ && !state_ ? std::optional(now + delivery_time) : std::nullopt;
        sender_.restart_polling(now);
        if (!is_broker_up_ && is_reachable_) {
            mark_unreachable("the broker is out of reach: " + event.packet.text);
        }
        return;
    }
    try {
        take_packet(now, event.packet);
    } catch (const InputError& error) {
        client_.warn_once("passed over a message: " + std::string(first_line(error.what())));
    }
}

void Vehicle::advance(WallTime now) {
    std::ranges::for_each(client_.take_calls(), [&](const controller::Call& call) { take(now, call); });
    if (is_reachable_ && now >= state_->received_at + wall_span(settings_->silence_seconds)) {
        mark_unreachable(fmt::format("the vehicle has sent no state for {} s", settings_->silence_seconds));
    }
    if (is_reachable_) {
        pause_.advance(now, *state_, order_ && order_->is_at_charger(*state_), sender_);
        stop_abandoned_order(now);
        follow_order(now);
        follow_journey(now);
        begin_next_order(now);
        if (client_.is_welcome() && !is_state_outdated_ && !pause_.is_run_paused() && state_->blockers().empty() &&
            !abandoned_order_) {
            journey_.send(now, *state_);
        }
        if (delivery_ && !is_state_outdated_) {
            delivery_->send_if_due(now, *state_, sender_);
        }
        report_alerts(now);
    }
    if (state_) {
        const bool is_followed = is_reachable_ && (has_order() || delivery_) && !journey_.find_obstruction();
        occupancy_->update(own_->agent, *state_, is_followed && state_->is_moving());
    }
    report_battery(now);
    poll(now);
}

void Vehicle::take(WallTime now, const controller::Call& call) {
    if (const auto* assignment = std::get_if<controller::Assignment>(&call)) {
        if (!journey_.go_on_with(*assignment)) {
            queue_.push_back(*assignment);
        }
    } else if (const auto* next = std::get_if<controller::NextActions>(&call)) {
        next_ = *next;
        journey_.expect(next_, state_.value());
    } else if (const auto* recall = std::get_if<controller::Recall>(&call)) {
        take(*recall);
    } else if (const auto* cancel_request = std::get_if<controller::CancelRequest>(&call)) {
        if (std::erase_if(queue_, [&](const auto& queued) { return queued.id == cancel_request->id; }) > 0) {
            client_.confirm_cancel(cancel_request->id);
        } else if (delivery_ && delivery_->order().name.id == cancel_request->id) {
            delivery_->request_cancel(now);
        } else if (order_ && order_->order().name.id == cancel_request->id) {
            order_->request_cancel();
        }
        journey_.request_cancel(now, cancel_request->id);
    } else if (const auto* pause = std::get_if<controller::Pause>(&call)) {
        pause_.set_run_paused(pause->is_on);
    } else {
        knows_run_ = !std::get<controller::Greeting>(call).voids_ids;
        next_ = {};
        journey_.doubt_queue();
        if (!knows_run_) {
            journey_.reset();
            delivery_.reset();
            order_.reset();
            last_id_.reset();
            sender_.withdraw(Command::cancel_order);
        }
        must_send_battery_ = true;
        reported_alerts_.clear();
    }
}

// Only a move can have begun unknown to the client. Any other action has its id in the vehicle's order.
void Vehicle::take(const controller::Recall& recall) {
    if (!knows_run_) {
        client_.lose(recall.assignment.id, "neither the bridge nor the vehicle remembers this run");
    } else if (!journey_.recall(recall, state_.value())) {
        client_.deny(recall.assignment.id);
    }
}

void Vehicle::take_packet(WallTime now, const Packet& packet) {
    if (packet.topic == own_->topic("state") && packet.dropped_bytes > 0) {
        if (!std::exchange(is_state_too_large_, true)) {
            first_state_due_.reset();
            mark_unreachable(fmt::format("the vehicle's state has {} bytes, and the bridge reads at most {}",
                                         packet.dropped_bytes, max_mqtt_message_bytes));
        }
    } else if (packet.topic == own_->topic("state")) {
        is_state_outdated_ = true;
        take_state(read_state(packet.text, own_->dialect, now));
        report_battery(now);
    } else if (packet.topic == own_->topic("factsheet")) {
        take_factsheet(read_factsheet(packet.text, own_->dialect));
    } else if (packet.topic == own_->topic("connection")) {
        // An MQTT last will has the timestamp of the vehicle's connection, so its header says nothing about its age.
        if (const std::optional<std::string> absence = read_absence(packet.text)) {
            mark_unreachable(*absence);
        } else if (!is_reachable_ && !is_state_too_large_) {
            sender_.restart_polling(now);
        }
    }
}

void Vehicle::take_factsheet(Factsheet factsheet) {
    refusals_ = find_refusals(factsheet, *settings_, *own_);
    sender_.take_factsheet(std::move(factsheet));
    if (!client_.is_welcome()) {  // Otherwise they are logged as alerts.
        std::ranges::for_each(refusals_, [&](const std::string& refusal) { client_.warn_once(refusal); });
    }
    if (state_) {
        state_->refusals = refusals_;
        client_.report_health(health_of(*state_, has_order()));
    }
}

void Vehicle::take_state(State state) {
    const bool is_first = !state_;
    state_ = std::move(state);
    state_->refusals = refusals_;
    is_state_new_ = true;
    is_state_outdated_ = false;
    is_state_too_large_ = false;
    first_state_due_.reset();
    sender_.take_state(*state_);
    pause_.take_state(*state_);
    if (!state_->is_charging) {
        sender_.withdraw(Command::stop_charging);
    }
    if (const std::optional<OrderName> name = is_first ? OrderName::read(state_->order_id) : std::nullopt) {
        client_.adopt(name->issuer, name->is_journey ? std::nullopt : std::optional(name->id));
        if (!name->is_journey) {
            last_id_ = name->id;
            order_.emplace(own_->dialect, OrderText{*name});
        }
    }
    if (!std::exchange(is_reachable_, true)) {
        log_info(fmt::format("{}: in touch with {}/{}", own_->agent, own_->manufacturer, own_->serial));
        client_.arrive();
        if (delivery_) {
            delivery_->resume_after_outage(*state_);
        }
        journey_.resume_after_outage(*state_);
    }
    check_delivery();
    follow_order(state_->received_at);
    follow_journey(state_->received_at);
    client_.report_health(health_of(*state_, has_order()));
    client_.report_position(position_of(*state_));
    report_alerts(state_->received_at);
}

void Vehicle::mark_unreachable(const std::string& cause) {
    client_.warn_once(cause);
    is_reachable_ = false;
    client_.leave(cause);
}

// Asks for a state if needed. A vehicle that reports its events, as often as the standard demands, is not polled.
void Vehicle::poll(WallTime now) {
    if (first_state_due_ && now >= *first_state_due_) {
        first_state_due_.reset();
        log_warning(fmt::format("{}: no state has come on {}; check its prefix and dialect", own_->agent,
                                own_->topic("state")));
    }
    const double silence = settings_->silence_seconds;
    const WallTime max_gap = wall_span(std::max(silence / 2, std::min(0.8 * silence, silence - 2)));
    Sender::Need need = Sender::Need::none;
    if (!is_reachable_ || is_state_outdated_ || wants_state_ || now >= state_->received_at + max_gap) {
        need = Sender::Need::new_state;
    } else if (delivery_ || journey_.needs_polling() || (order_ && order_->needs_polling())) {
        need = Sender::Need::answer;
    }
    if (is_broker_up_) {
        sender_.poll(now, need, max_gap);
    }
}

void Vehicle::report_alerts(WallTime now) {
    if (!client_.is_welcome()) {
        return;
    }
    std::vector<std::string> alerts = sender_.problems(now);
    // A field violation alone is part of ordinary driving, so it is worth a warning only if it can hold an action back.
    if (const std::vector<std::string> blockers = state_->blockers();
        blockers.size() > 1 || !state_->is_field_violated || !has_order() || was_held_) {
        alerts.insert(alerts.end(), blockers.begin(), blockers.end());
    }
    if (const std::optional<std::string> pause = pause_.foreign_pause(*state_);
        pause && (has_order() || delivery_ || !queue_.empty())) {
        alerts.push_back(*pause);
    }
    if (const std::optional<std::string> obstruction = obstruction_ ? obstruction_ : journey_.find_obstruction()) {
        alerts.push_back(*obstruction);
    }
    for (const std::string& alert : alerts) {
        if (reported_alerts_.insert(alert).second) {
            client_.alert(alert);
        }
    }
    reported_alerts_ = {alerts.begin(), alerts.end()};
}

// Reports the battery level. A reading taken during an action may or may not include the action's effect. So the level
// is sent again after each end, even if unchanged. If it is from an earlier state, a new state's level follows.
void Vehicle::report_battery(WallTime now) {
    const bool has_ended = client_.take_has_ended();
    const bool must_send = std::exchange(must_send_battery_, false) || has_ended;
    const bool is_new = std::exchange(is_state_new_, false);
    if (!state_ || !state_->battery || own_->battery.empty()) {
        wants_state_ = false;
        return;
    }
    const double level = *state_->battery;
    const bool has_changed = !reported_battery_ || std::abs(level - *reported_battery_) >= battery_step;
    // With no connection, the client keeps the value for its next hello.
    if (must_send || (is_new && (has_changed || wants_state_)) || !client_.is_connected()) {
        reported_battery_ = level;
        wants_state_ = !is_new && (must_send || wants_state_);
        if (must_send && wants_state_) {
            sender_.restart_polling(now);
        }
        client_.report_reading(now, own_->battery, level * own_->battery_scale, now - state_->received_at);
    }
}

// Returns whether the queue must wait. An action that was held, however briefly, may no longer be safe to begin. So the
// client then reconnects, which makes the dispatcher check the action again.
bool Vehicle::is_queue_held() {
    if (!queue_.empty() && (is_state_outdated_ || !state_->blockers().empty())) {
        was_held_ = true;
        return true;
    }
    const bool is_stale = std::exchange(was_held_, false);
    if (is_stale && !queue_.empty()) {
        client_.hang_up("the vehicle takes orders again, so the actions that have waited are to be checked anew");
    }
    return is_stale;
}

void Vehicle::begin_next_order(WallTime now) {
    obstruction_.reset();
    if (queue_.empty() && !order_ && !abandoned_order_) {
        sender_.withdraw(Command::stop_charging);
    }
    if (is_queue_held() || !client_.is_welcome() || pause_.is_run_paused() || abandoned_order_) {
        return;
    }
    while (!delivery_ && !has_order() && !queue_.empty() && (!last_id_ || client_.is_acknowledged(*last_id_))) {
        const controller::Assignment& assignment = queue_.front();
        try {
            if (!begin_order(now, assignment)) {
                return;
            }
            last_id_ = assignment.id;
            client_.commit(assignment.id);
        } catch (const InputError& error) {
            client_.fail(assignment.id, error.what());
        }
        queue_.pop_front();
    }
}

// Returns false if the action has to wait. Throws InputError.
bool Vehicle::begin_order(WallTime now, const controller::Assignment& assignment) {
    if (journey_.takes(assignment, *state_)) {
        if (!leave_charger(now)) {
            return false;
        }
        journey_.begin(assignment, *state_);
        journey_.expect(next_, *state_);
        return true;
    }
    const Blanks blanks{assignment, own_->agent, assignment.duration.units() / client_.speed(), settings_->places};
    OrderText text = compose_order(*settings_, *own_, blanks, client_.issuer(), *state_);
    obstruction_ = occupancy_->find_obstruction(own_->agent, std::span(text.nodes).subspan(1));
    if (obstruction_ || !journey_.make_way(now, *state_) || !leave_charger(now) || sender_.is_busy(now)) {
        return false;
    }
    log_info(fmt::format("{}: {} is order {}", own_->agent, assignment.text(), text.name.text()));
    journey_.reset();
    delivery_.emplace(own_->dialect, std::move(text), now, *state_, closing_until_);
    planned_duration_ = assignment.duration;
    return true;
}

// Stops charging before an order (section 6.8.1). Returns whether the order may be sent. Throws InputError if the
// vehicle will not stop.
bool Vehicle::leave_charger(WallTime now) {
    if (!state_->is_charging || !sender_.can_send(Command::stop_charging)) {
        return true;
    }
    if (state_->is_paused == true) {
        return false;
    }
    sender_.request(now, Command::stop_charging);
    const PendingCommand& stop = *sender_.find(Command::stop_charging);
    const bool is_ignored =
        stop.status != ActionState::Status::running && state_->received_at >= stop.first_sent_at + sending_time;
    if (stop.has_failed() || is_ignored) {
        const std::string problem = sender_.problem(now, Command::stop_charging).value();
        sender_.withdraw(Command::stop_charging);
        throw InputError(problem);
    }
    return false;
}

void Vehicle::check_delivery() {
    if (!delivery_) {
        return;
    }
    const OrderName name = delivery_->order().name;
    if (state_->order_id == name.text()) {
        order_.emplace(own_->dialect, delivery_->order());
        if (delivery_->is_cancel_requested()) {
            order_->request_cancel();
        }
        abandoned_order_.reset();
        sender_.withdraw(Command::cancel_order);
        next_estimate_ = state_->received_at + repeat_interval;
        client_.start(name.id);
    } else if (const std::optional<OrderOutcome> outcome = delivery_->find_outcome(*state_)) {
        client_.report(name.id, outcome->phase, outcome->reason);
        abandoned_name_ = name;
    } else {
        return;
    }
    delivery_.reset();
}

void Vehicle::follow_order(WallTime now) {
    if (!order_) {
        return;
    }
    const OrderText& text = order_->order();
    if (const std::optional<OrderOutcome> outcome = order_->follow(now, *state_, sender_)) {
        client_.report(text.name.id, outcome->phase, outcome->reason);
        if (outcome->phase == Phase::unknown) {
            abandoned_name_ = text.name;
        }
        closing_until_ = text.name.action_count > 0 ? now + order_closing_time : WallTime();
        sender_.withdraw(Command::cancel_order);
        order_.reset();
    } else if (const std::optional<double> share = share_ahead(text.nodes, state_->nodes_left.size(), *state_);
               share && state_->received_at >= next_estimate_ && text.name.action_count == 0 &&
               order_->is_running_normally()) {
        next_estimate_ = now + repeat_interval;
        client_.estimate(text.name.id,
                         stn::Time::from_units(planned_duration_.units() * *share).value_or(planned_duration_));
    }
}

void Vehicle::follow_journey(WallTime now) {
    journey_.follow(now, *state_);
    if (std::optional<OrderName> lost = journey_.take_abandoned()) {
        abandoned_name_ = std::move(lost);
    }
}

void Vehicle::stop_abandoned_order(WallTime now) {
    if (!abandoned_order_ && abandoned_name_ && state_->takes_cancel() && is_under_way(*abandoned_name_, *state_)) {
        abandoned_order_.emplace(own_->dialect, OrderText{*abandoned_name_}).request_cancel();
    }
    if (const auto outcome = abandoned_order_ ? abandoned_order_->follow(now, *state_, sender_) : std::nullopt) {
        if (outcome->phase == Phase::cancelled && abandoned_name_->text() == state_->order_id) {
            abandoned_name_.reset();
        }
        sender_.withdraw(Command::cancel_order);
        abandoned_order_.reset();
    }
}

}  // namespace leeway::bridges::vda
