#pragma once

#include <optional>
#include <set>
#include <string>

#include "leeway/dispatcher/controller/bridges/vda_order_tracker.h"

namespace leeway::bridges::vda {

// Sends one order until a state shows it, and distinguishes its rejection from the vehicle's other errors.
class Delivery {
public:
    // `state` is the last state before the order. Until `closing_until`, the vehicle may still close its last order.
    Delivery(const Dialect& dialect, OrderText order, WallTime now, const State& state, WallTime closing_until);

    const OrderText& order() const { return order_; }
    void send_if_due(WallTime now, const State& state, Sender& sender);
    void request_cancel(WallTime now);
    bool is_cancel_requested() const { return is_cancel_requested_; }
    // Continues after the vehicle was unreachable. The order is not resent, since it may no longer be safe to begin.
    void resume_after_outage(const State& state);
    // Returns the outcome, given a state that does not show the order. Returns nothing while it may still be accepted.
    std::optional<OrderOutcome> find_outcome(const State& state);

private:
    std::optional<Error> take_rejection(const State& state);
    bool rejects_order(const Error& error) const;

    const Dialect* dialect_;
    OrderText order_;
    WallTime closing_until_;
    WallTime send_until_;
    std::optional<WallTime> sent_at_;
    std::set<std::string> header_ids_;
    std::multiset<Error> known_errors_;
    std::optional<std::string> likely_cause_;  // The reason to give if there is no clear rejection.
    bool is_cancel_requested_ = false;
    bool may_have_restarted_ = false;
};

}  // namespace leeway::bridges::vda
