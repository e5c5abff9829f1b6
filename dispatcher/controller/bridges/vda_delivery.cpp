#include "leeway/dispatcher/controller/bridges/vda_delivery.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/controller/bridges/vda_route.h"

namespace leeway::bridges::vda {

Delivery::Delivery(const Dialect& dialect, OrderText order, WallTime now, const State& state, WallTime closing_until)
    : dialect_(&dialect),
      order_(std::move(order)),
      closing_until_(closing_until),
      send_until_(now + sending_time),
      known_errors_(state.errors.begin(), state.errors.end()) {}

void Delivery::send_if_due(WallTime now, const State& state, Sender& sender) {
    if (const std::vector<std::string> blockers = state.blockers(); !blockers.empty() && now < send_until_) {
        send_until_ = now;
        likely_cause_ = blockers.front();
    }
    // If the vehicle could carry out a repeat twice, resend only after a later state that lacks the order.
    const WallTime waited_until = dialect_->reruns_orders ? state.received_at : now;
    if (now < send_until_ && (!sent_at_ || waited_until >= *sent_at_ + repeat_interval)) {
        sent_at_ = now;
        header_ids_.insert(std::to_string(sender.send_order(now, order_)));
    }
}

void Delivery::request_cancel(WallTime now) {
    is_cancel_requested_ = true;
    send_until_ = std::min(send_until_, now);
}

void Delivery::resume_after_outage(const State& state) {
    send_until_ = state.received_at;
    may_have_restarted_ = state.order_id.empty();
}

std::optional<OrderOutcome> Delivery::find_outcome(const State& state) {
    if (const std::optional<Error> rejection = take_rejection(state)) {
        const std::string words = rejection->text() + rejection->details();
        if (!rejection->is_order_conflict() || sent_at_ >= closing_until_) {
            return OrderOutcome{Phase::failed,
                                "the vehicle has rejected the order: " + words + describe_position(state)};
        }
        likely_cause_ = "it said " + words;
    }
    if (state.mode_clears_orders()) {
        return OrderOutcome{
            Phase::unknown,
            fmt::format("the vehicle may have taken the order before it went into {} mode", state.mode)};
    }
    if (state.received_at < send_until_ + delivery_time) {
        return std::nullopt;
    }
    if (may_have_restarted_) {
        return OrderOutcome{Phase::unknown, "the vehicle may have taken the order, and restarted"};
    }
    if (is_cancel_requested_) {
        return OrderOutcome{Phase::cancelled};
    }
    // A vehicle that rejects two orders with the same error may list that error only once.
    const auto standing = std::ranges::find_if(state.errors, [&](const Error& error) { return rejects_order(error); });
    if (!likely_cause_ && standing != state.errors.end()) {
        likely_cause_ = "it still reports " + standing->text() + standing->details();
    }
    return OrderOutcome{Phase::failed, "the vehicle has not taken the order; " +
                                           likely_cause_.value_or("it gives no reason, so check its dialect")};
}

// Returns a new error that rejects the order. Errors outlive their cause, so those of the previous state do not count.
std::optional<Error> Delivery::take_rejection(const State& state) {
    std::multiset<Error> earlier = std::exchange(known_errors_, {state.errors.begin(), state.errors.end()});
    for (const Error& error : state.errors) {
        if (earlier.extract(error).empty() && rejects_order(error)) {
            return error;
        }
    }
    return std::nullopt;
}

// Error references are optional (section 7.1). A reference that identifies a message decides; otherwise the type does.
bool Delivery::rejects_order(const Error& error) const {
    const std::string action_id = error.reference("actionId");
    if (const std::string order_id = error.reference("orderId"); !order_id.empty()) {
        return order_id == order_.name.text();
    }
    if (action_id.starts_with("leeway")) {
        return action_id.starts_with(order_.name.action_prefix());
    }
    if (error.reference("topic").find("instantAction") != std::string::npos) {
        return false;
    }
    const std::string header_id = error.reference("headerId");
    return header_id.empty() ? error.is_rejection() : header_ids_.contains(header_id);
}

}  // namespace leeway::bridges::vda
