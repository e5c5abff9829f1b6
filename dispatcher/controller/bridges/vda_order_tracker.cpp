#include "leeway/dispatcher/controller/bridges/vda_order_tracker.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/controller/bridges/vda_route.h"

namespace leeway::bridges::vda {
namespace {

std::string describe_change_of_mode(const std::string& mode) {
    return fmt::format("the vehicle went into {} mode, which has ended its order", mode);
}

}  // namespace

OrderTracker::OrderTracker(const Dialect& dialect, OrderText order)
    : dialect_(&dialect), order_(std::move(order)), id_(order_.name.text()) {}

std::optional<OrderOutcome> OrderTracker::follow(WallTime now, const State& state, Sender& sender) {
    needs_polling_ = false;
    if (!state.takes_cancel()) {
        interrupting_mode_ = state.mode;
    }
    if (state.order_id != id_) {
        return interrupting_mode_ ? loss_by_mode() : OrderOutcome{Phase::unknown, describe_lost_order(state)};
    }
    const Activity activity = note_actions(state);
    if (interrupting_mode_ && is_cleared_by_mode(state, activity)) {
        return loss_by_mode();
    }
    if (state.takes_cancel()) {
        interrupting_mode_.reset();
    }

    const bool is_idle = !state.is_moving() && !activity.has_open_action && !activity.is_cancelling;
    const bool has_all_ends = std::ssize(ended_actions_) >= order_.name.action_count;
    has_stopped_ = has_stopped_ || is_cancelled(activity, sender);
    if (has_stopped_ || (is_idle && (has_all_ends || failure_))) {
        sender.withdraw(Command::cancel_order);
        return conclude(now, state, sender);
    }
    if (!is_running_normally() && !activity.is_cancelling) {
        sender.request(now, Command::cancel_order);  // A vehicle goes on after an action that has failed.
    }
    if (is_idle) {
        return once_confirmed(state, {Phase::unknown,
                                      "the vehicle has dropped the order's actions, as it does in a "
                                      "change of mode, without saying how they ended"});
    }
    unconfirmed_since_.reset();
    needs_polling_ = state.nodes_left.empty() && !activity.has_open_action;
    return std::nullopt;
}

bool OrderTracker::is_at_charger(const State& state) const {
    return order_.name.until_battery > 0 && state.is_charging && !state.is_moving();
}

OrderTracker::Activity OrderTracker::note_actions(const State& state) {
    Activity activity;
    const std::string prefix = order_.name.action_prefix();
    for (const ActionState& action : state.actions) {
        if (!action.id.starts_with(prefix)) {
            activity.is_cancelling = activity.is_cancelling || (action.type == "cancelOrder" && !action.is_over());
        } else if (!action.is_over()) {
            activity.has_open_action = true;
            activity.has_running_action = activity.has_running_action || action.status == ActionState::Status::running;
            // Retries are the dispatcher's to decide. The cancelOrder that follows makes the action FAILED.
            if (action.status == ActionState::Status::retriable) {
                note_failure(action, state);
            }
        } else if (ended_actions_.insert(action.id).second && action.status == ActionState::Status::failed) {
            note_failure(action, state);
        }
    }
    if (!failure_ && (state.is_moving() || activity.has_open_action)) {
        failure_ = find_stopping_error(*dialect_, state);
    }
    return activity;
}

void OrderTracker::note_failure(const ActionState& action, const State& state) {
    if (!failure_) {
        failure_ = state.describe_failure(action);
    }
}

// A cancelled order looks the same as a completed order, except for the vehicle's last node.
bool OrderTracker::has_arrived(const State& state) const {
    return state.last_sequence == order_.name.last_sequence &&
           (order_.nodes.empty() || state.last_node == order_.nodes.back().id);
}

// Returns whether cancelOrder took effect. FINISHED means that the vehicle has stopped (section 6.6.3), whatever is in
// `nodeStates`. FAILED means that it had no order left, which counts only in a dialect whose `nodeStates` cannot tell.
bool OrderTracker::is_cancelled(const Activity& activity, const Sender& sender) const {
    const PendingCommand* cancel = sender.find(Command::cancel_order);
    return cancel != nullptr && !activity.has_running_action &&
           (cancel->has_finished() || (cancel->has_failed() && dialect_->stops_on_error));
}

// Returns whether a change of mode ended the order. An order that was already complete is not affected.
bool OrderTracker::is_cleared_by_mode(const State& state, const Activity& activity) const {
    if (state.is_moving() || activity.has_open_action) {
        return state.mode_clears_orders();
    }
    const bool is_complete = has_arrived(state) && std::ssize(ended_actions_) >= order_.name.action_count && !failure_;
    return !is_complete || (state.mode_clears_orders() && order_.name.until_battery > 0);
}

std::optional<OrderOutcome> OrderTracker::conclude(WallTime now, const State& state, Sender& sender) {
    const OrderName& name = order_.name;
    is_charged_ = is_charged_ || state.battery.value_or(0) >= static_cast<double>(name.until_battery);
    if (name.until_battery > 0 && state.is_charging) {
        has_charged_ = true;
        needs_polling_ = true;
        if (!is_charged_ && is_running_normally()) {
            return std::nullopt;
        }
        if (sender.can_send(Command::stop_charging)) {
            if (state.is_paused != true) {
                // Use an instant action, since some vehicles take no order while they charge.
                sender.request(now, Command::stop_charging);
            }
            return std::nullopt;
        }
    }
    if (is_cancel_requested_) {
        return OrderOutcome{Phase::cancelled};
    }
    if (failure_ || !has_arrived(state)) {
        return OrderOutcome{Phase::failed, failure_.value_or("the order has ended short of its last node")};
    }
    if (!is_charged_) {
        const OrderOutcome outcome{
            Phase::failed, fmt::format("the vehicle has stopped charging at {:.1f}%", state.battery.value_or(0))};
        return has_charged_ ? outcome : once_confirmed(state, outcome);
    }
    // An action, such as docking, may have moved the vehicle off the node.
    if (dialect_->ignores_position && name.action_count == 0 && !order_.nodes.empty() &&
        is_off_node(order_.nodes.back(), state)) {
        return once_confirmed(state,
                              {Phase::failed, fmt::format("the vehicle reports '{}' as reached, but is not there{}",
                                                          order_.nodes.back().id, describe_position(state))});
    }
    return OrderOutcome{Phase::finished};
}

// Returns `outcome` only once a later state confirms it. Clients fill a state from several sources, and some of them
// lag, so a bad outcome that depends on two sources may be false.
std::optional<OrderOutcome> OrderTracker::once_confirmed(const State& state, OrderOutcome outcome) {
    needs_polling_ = true;
    unconfirmed_since_ = unconfirmed_since_.value_or(state.received_at);
    return state.received_at >= *unconfirmed_since_ + delivery_time ? std::optional(std::move(outcome)) : std::nullopt;
}

// The outcome is unknown, not failed: a person may have finished the work or moved the vehicle, so no retry is safe.
OrderOutcome OrderTracker::loss_by_mode() const {
    return {Phase::unknown, describe_change_of_mode(interrupting_mode_.value())};
}

std::optional<std::string> find_stopping_error(const Dialect& dialect, const State& state) {
    const auto error = std::ranges::find_if(state.errors, [&](const Error& each) {
        return (dialect.stops_on_error || each.is_critical) && !each.is_rejection();
    });
    return error != state.errors.end()
               ? std::optional("the vehicle has given up the order: " + error->text() + describe_position(state))
               : std::nullopt;
}

std::string describe_lost_order(const State& state) {
    if (!state.is_automatic()) {
        return describe_change_of_mode(state.mode);
    }
    return state.order_id.empty() ? "the vehicle has restarted" : "the vehicle has somebody else's order";
}

bool is_under_way(const OrderName& name, const State& state) {
    const std::string prefix = name.action_prefix();
    const auto is_open = [&](const ActionState& action) { return action.id.starts_with(prefix) && !action.is_over(); };
    return state.order_id == name.text() && (state.is_moving() || std::ranges::any_of(state.actions, is_open));
}

}  // namespace leeway::bridges::vda
