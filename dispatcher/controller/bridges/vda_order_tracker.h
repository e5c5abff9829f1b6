#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string>

#include "leeway/dispatcher/controller/bridges/vda_sender.h"

namespace leeway::bridges::vda {

struct OrderOutcome {
    enum class Kind : std::uint8_t { finished, failed, cancelled, unknown };

    Kind kind = Kind::finished;
    std::string reason;
};

// Follows one order that a vehicle has accepted to its end, and stops it if it is recalled or a part of it fails.
class OrderTracker {
public:
    // An order of an earlier bridge has only its name.
    OrderTracker(const Dialect& dialect, OrderText order);

    const OrderText& order() const { return order_; }
    void cancel_request() { is_recalled_ = true; }
    // Called with the last state, whenever that is new or time has passed. Nothing while the order goes on.
    std::optional<OrderOutcome> follow(WallTime now, const State& state, Sender& sender);

    // Whether it simply goes on: nothing has failed, and nobody has asked to stop it.
    bool is_on_course() const { return !is_recalled_ && !failure_; }
    // Whether it waits for a change for which a vehicle need not send a state.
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
    bool has_arrived(const State& state) const;
    bool is_cancelled(const Activity& activity, const Sender& sender) const;
    bool is_cleared_by_mode(const State& state, const Activity& activity) const;
    std::optional<OrderOutcome> conclude(WallTime now, const State& state, Sender& sender);
    std::optional<OrderOutcome> once_confirmed(const State& state, OrderOutcome outcome);
    OrderOutcome loss_by_mode() const;

    const Dialect* dialect_;
    OrderText order_;
    std::string id_;
    bool is_recalled_ = false;
    bool has_stopped_ = false;  // By a cancelOrder of this bridge.
    std::set<std::string> ended_actions_;
    std::optional<std::string> failure_;
    bool has_charged_ = false;
    bool is_charged_ = false;
    std::optional<std::string> interrupting_mode_;  // Until the order is seen to go on in an automatic mode.
    std::optional<WallTime> doubted_since_;
    bool needs_polling_ = false;
};

// Whether the vehicle has this order, and something of it is still to be done.
bool is_under_way(const OrderName& name, const State& state);

}  // namespace leeway::bridges::vda
