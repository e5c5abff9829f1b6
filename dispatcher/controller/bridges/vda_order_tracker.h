#pragma once

#include <optional>
#include <set>
#include <string>

#include "leeway/dispatcher/controller/bridges/vda_sender.h"

namespace leeway::bridges::vda {

using Phase = controller::Client::Phase;

struct OrderOutcome {
    Phase phase = Phase::finished;  // Or else failed, cancelled or unknown.
    std::string reason;
};

// Tracks one accepted order to its end. Stops the order if a cancel is requested or a part of it fails.
class OrderTracker {
public:
    // For an order that an earlier bridge process sent, `order` has only the name.
    OrderTracker(const Dialect& dialect, OrderText order);

    const OrderText& order() const { return order_; }
    void request_cancel() { is_cancel_requested_ = true; }
    // Returns the outcome, or nothing while the order continues. Call it after each state and timer tick.
    std::optional<OrderOutcome> follow(WallTime now, const State& state, Sender& sender);

    bool is_running_normally() const { return !is_cancel_requested_ && !failure_; }
    // Returns whether the tracker waits for a change for which a vehicle need not send a state.
    bool needs_polling() const { return needs_polling_; }
    bool is_at_charger(const State& state) const;

private:
    // What one state shows of the order's actions.
    struct Activity {
        bool has_open_action = false;
        bool has_running_action = false;
        bool is_cancelling = false;
    };

    Activity note_actions(const State& state);
    void note_failure(const ActionState& action, const State& state);
    bool has_arrived(const State& state) const;
    bool is_cancelled(const Activity& activity, const Sender& sender) const;
    bool is_cleared_by_mode(const State& state, const Activity& activity) const;
    std::optional<OrderOutcome> conclude(WallTime now, const State& state, Sender& sender);
    std::optional<OrderOutcome> once_confirmed(const State& state, OrderOutcome outcome);
    OrderOutcome loss_by_mode() const;

    const Dialect* dialect_;
    OrderText order_;
    std::string id_;
    bool is_cancel_requested_ = false;
    bool has_stopped_ = false;  // Whether a cancelOrder from this bridge has stopped the order.
    std::set<std::string> ended_actions_;
    std::optional<std::string> failure_;
    bool has_charged_ = false;
    bool is_charged_ = false;
    std::optional<std::string> interrupting_mode_;  // Set until the order is seen to continue in a mode that keeps it.
    std::optional<WallTime> unconfirmed_since_;
    bool needs_polling_ = false;
};

// Returns the failure, if the vehicle has an error with which it does not go on.
std::optional<std::string> find_stopping_error(const Dialect& dialect, const State& state);
// Returns why a vehicle no longer has the order that it was working on.
std::string describe_lost_order(const State& state);

// Returns whether the vehicle has this order, and has not completed it.
bool is_under_way(const OrderName& name, const State& state);

}  // namespace leeway::bridges::vda
