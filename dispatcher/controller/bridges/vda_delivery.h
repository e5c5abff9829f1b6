#pragma once

#include <optional>
#include <set>
#include <string>

#include "leeway/dispatcher/controller/bridges/vda_order_tracker.h"

namespace leeway::bridges::vda {

// Sends one order until a state shows it, and tells a rejection of it from a vehicle's other errors.
class Delivery {
public:
    // `state` is the last one before the order. Until `closing_until`, the vehicle may still be closing its last order.
    Delivery(const Dialect& dialect, OrderText order, WallTime now, const State& state, WallTime closing_until);

    const OrderText& order() const { return order_; }
    void send_if_due(WallTime now, const State& state, Sender& sender);
    void cancel_request(WallTime now);
    bool is_recalled() const { return is_recalled_; }
    // After a break the order is not sent again, since it may no longer be safe to begin.
    void resume_after_break(const State& state);
    // For a state that does not show the order. Nothing while it may yet be taken.
    std::optional<OrderOutcome> judge(const State& state);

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
    std::optional<std::string> likely_cause_;  // For when it is neither taken nor clearly rejected.
    bool is_recalled_ = false;
    bool may_have_restarted_ = false;
};

}  // namespace leeway::bridges::vda
