#include "leeway/dispatcher/controller/bridges/vda_journey.h"

#include <fmt/core.h>

#include <algorithm>
#include <ranges>
#include <set>

#include "leeway/dispatcher/controller/bridges/vda_route.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/support/errors.h"

namespace leeway::bridges::vda {
namespace {

bool has_node(const std::vector<Node>& nodes, const std::string& id) {
    return std::ranges::find(nodes, id, &Node::id) != nodes.end();
}

std::optional<OrderName> journey_in(const State& state) {
    const std::optional<OrderName> name = OrderName::read(state.order_id);
    return name && name->is_journey ? name : std::nullopt;
}

// Returns the last node of the vehicle's base. The first state of an order may still have the last node of the one
// before.
NodeState decision_point(const State& state) {
    const auto last = std::ranges::max_element(
        state.nodes_left, {}, [](const NodeState& node) { return std::pair(node.is_released, node.sequence); });
    return last != state.nodes_left.end() && last->is_released ? *last
                                                               : NodeState{state.last_node, state.last_sequence};
}

// Leaves out the last nodes of an order that is too long for the vehicle. They follow in an update.
void cut_to_limits(std::vector<Node>& nodes, const OrderLimits& limits) {
    for (const std::size_t limit : {limits.max_nodes, limits.max_edges > 0 ? limits.max_edges + 1 : 0}) {
        nodes.resize(limit > 1 ? std::min(nodes.size(), limit) : nodes.size());
    }
}

// Returns whether an action of the order, at the vehicle's last node or before it, has not ended.
bool has_open_action(const OrderName& name, const State& state) {
    return std::ranges::any_of(state.actions, [&](const ActionState& action) {
        return !action.is_over() && name.sequence_of(action.id).value_or(INT64_MAX) <= state.last_sequence;
    });
}

}  // namespace

// Returns nothing unless the action only drives, along a route that has no node twice.
std::optional<Journey::Leg> Journey::leg_of(const controller::Assignment& assignment, const State& state) const {
    const auto order = settings_->orders.find(assignment.action);
    if (order == settings_->orders.end() || !order->second.actions.empty()) {
        return std::nullopt;
    }
    try {
        const Blanks blanks{assignment, own_->agent, 0, settings_->places};
        Leg leg{assignment.text(), expand_route(*settings_, *own_, order->second, blanks, state)};
        std::set<std::string> ids;
        const auto is_new = [&](const Node& node) { return ids.insert(node.id).second; };
        return leg.nodes.size() > 1 && std::ranges::all_of(leg.nodes, is_new) ? std::optional(leg) : std::nullopt;
    } catch (const InputError&) {
        return std::nullopt;  // The action fails with this cause when it becomes an order of its own.
    }
}

void Journey::begin(const controller::Assignment& assignment, const State& state) {
    move_ = {assignment, leg_of(assignment, state).value()};
    ahead_.clear();
    queued_ = 0;
    failure_.reset();
    is_queue_known_ = is_stopping_ = false;
}

bool Journey::go_on_with(const controller::Assignment& assignment) {
    if (move_ || !assignment.is_queued || queued_ == 0 || ahead_.front().action != assignment.text()) {
        return false;
    }
    move_ = {assignment, std::move(ahead_.front()), true};
    move_->is_started = base_.contains(move_->leg.nodes.back().id);
    ahead_.erase(ahead_.begin());
    --queued_;
    client_->commit(assignment.id);
    return true;
}

bool Journey::recall(const controller::Recall& recall, const State& state) {
    std::optional<Leg> leg = move_ ? std::nullopt : leg_of(recall.assignment, state);
    if (!leg) {
        return false;
    }
    move_ = {recall.assignment, std::move(*leg), true};
    move_->is_started = base_.contains(move_->leg.nodes.back().id);
    expect(recall.next, state);
    if (!move_->is_started && !is_in_base(state) && !has_passed(state) && !delivery_) {
        reset();
        return false;
    }
    client_->start(recall.assignment.id);
    return true;
}

// An order ends at a node that has actions. An update would have to repeat them, and some vehicles then do them twice.
void Journey::expect(const controller::NextActions& next, const State& state) {
    if (!move_ || move_->assignment.id != next.id) {
        return;
    }
    ahead_.clear();
    std::vector<Node> nodes = move_->leg.nodes;
    for (const controller::Assignment& action : next.actions) {
        std::optional<Leg> leg = leg_of(action, state);
        const auto is_repeated = [&](const Node& node) { return has_node(nodes, node.id); };
        if (!leg || !list_passing_actions(nodes.back()).empty() || leg->nodes.front().id != nodes.back().id ||
            std::ranges::any_of(std::span(leg->nodes).subspan(1), is_repeated)) {
            break;
        }
        nodes.insert(nodes.end(), leg->nodes.begin() + 1, leg->nodes.end());
        ahead_.push_back(std::move(*leg));
    }
    queued_ = std::min(next.queued, ahead_.size());
    is_queue_known_ = true;
}

void Journey::request_cancel(WallTime now, dispatcher::WireId id) {
    if (move_ && move_->assignment.id == id) {
        move_->is_cancel_requested = is_stopping_ = true;
        if (delivery_) {
            delivery_->request_cancel(now);
        }
    }
}

void Journey::resume_after_outage(const State& state) {
    if (delivery_) {
        delivery_->resume_after_outage(state);
    }
}

void Journey::reset() {
    *this = Journey(*settings_, *own_, *client_, *sender_, *occupancy_);
}

std::optional<OrderName> Journey::own_order(const State& state) const {
    const std::optional<OrderName> name = journey_in(state);
    return name && name->issuer == client_->issuer() ? name : std::nullopt;
}

bool Journey::is_in_base(const State& state) const {
    return own_order(state) && std::ranges::any_of(state.nodes_left, [this](const NodeState& node) {
               return node.is_released && node.id == move_->leg.nodes.back().id;
           });
}

// A vehicle need not report each node, so it may be on a queued move already.
bool Journey::has_passed(const State& state) const {
    const auto has_last_node = [&](const Leg& leg) { return has_node(leg.nodes, state.last_node); };
    return move_->may_have_begun && own_order(state) && !is_in_base(state) &&
           (state.last_node == move_->leg.nodes.back().id ||
            std::ranges::any_of(std::span(ahead_).first(queued_), has_last_node));
}

// An update that is not taken does no harm while the vehicle has the running move.
void Journey::check_delivery(WallTime now, const State& state) {
    const OrderText& order = delivery_->order();
    if (state.order_id == order.name.text() && state.update_id >= order.update_id) {
        if (move_) {
            move_->may_have_begun = true;
        }
        has_refused_update_ = false;
        next_estimate_ = std::max(next_estimate_, now + repeat_interval);
    } else if (const std::optional<OrderOutcome> outcome = delivery_->find_outcome(state); !outcome) {
        return;
    } else if (!move_ || is_in_base(state) || has_passed(state)) {
        has_refused_update_ = true;
        if (outcome->phase == Phase::failed) {
            client_->warn_once("an update is lost, so the vehicle may stop for a moment: " + outcome->reason);
        }
    } else if (outcome->phase == Phase::unknown) {
        report(Phase::unknown, outcome->reason);
    } else if (outcome->phase == Phase::failed) {
        failure_ = outcome->reason;
        is_stopping_ = true;
    }
    delivery_.reset();
}

// A vehicle drives on after an action that has failed.
void Journey::check_actions(const State& state) {
    const std::optional<OrderName> name = own_order(state);
    for (const ActionState& action : state.actions) {
        const bool has_failed =
            action.status == ActionState::Status::failed || action.status == ActionState::Status::retriable;
        if (!failure_ && name && has_failed && name->sequence_of(action.id)) {
            failure_ = state.describe_failure(action);
        }
    }
    if (!failure_ && is_in_base(state)) {
        failure_ = find_stopping_error(own_->dialect, state);
    }
    is_stopping_ = failure_.has_value();
}

void Journey::note_base(const State& state) {
    if (const std::optional<OrderName> name = own_order(state); name && state.is_automatic()) {
        order_ = delivery_ ? order_ : name;
        base_.clear();
        for (const NodeState& node : state.nodes_left) {
            if (node.is_released) {
                base_.insert(node.id);
            }
        }
    }
}

void Journey::follow(WallTime now, const State& state) {
    note_base(state);
    if (delivery_) {
        check_delivery(now, state);
    }
    if (!move_) {
        return;
    }
    if (move_->may_have_begun && (is_in_base(state) || has_passed(state))) {
        move_->is_started = true;
        client_->start(move_->assignment.id);
    }
    if (move_->is_started && !has_passed(state) && (!own_order(state) || state.mode_clears_orders())) {
        report(Phase::unknown, describe_lost_order(state));
        return;
    }
    if (move_->is_started && !is_stopping_) {
        check_actions(state);
    }
    if (is_stopping_) {
        if (has_stopped(now, state)) {
            conclude_stop(state);
        }
    } else if (has_passed(state)) {
        if (state.last_node != move_->leg.nodes.back().id || !has_open_action(own_order(state).value(), state)) {
            report(Phase::finished);
        }
    } else {
        report_progress(now, state);
    }
}

bool Journey::has_stopped(WallTime now, const State& state) {
    const bool is_cancelling = std::ranges::any_of(
        state.actions, [](const ActionState& action) { return action.type == "cancelOrder" && !action.is_over(); });
    const std::optional<OrderName> name = journey_in(state);
    if (name && !is_cancelling && (state.is_moving() || has_open_action(*name, state))) {
        sender_->request(now, Command::cancel_order);
        return false;
    }
    if (!is_cancelling) {
        sender_->withdraw(Command::cancel_order);
    }
    return !is_cancelling && !delivery_;
}

// A vehicle that has passed the move's end may stand on a queued one. That one must fail in its place.
void Journey::conclude_stop(const State& state) {
    is_stopping_ = false;
    if (has_passed(state) && (!failure_ || queued_ > 0)) {
        const std::optional<std::string> failure = failure_;
        report(Phase::finished);
        failure_ = failure;
        is_stopping_ = failure.has_value();
    } else if (failure_) {
        report(Phase::failed, *failure_);
    } else if (move_->is_cancel_requested) {
        report(Phase::cancelled);
    }
}

void Journey::report(Phase phase, const std::string& reason) {
    client_->report(move_->assignment.id, phase, reason);
    move_.reset();
    idle_since_.reset();
    if (phase != Phase::finished) {
        std::optional<OrderName> order = std::move(order_);
        reset();
        abandoned_ = std::move(order);
    }
}

// A state is filled from several sources, and some lag. So a stop short of the end counts only if it lasts.
void Journey::report_progress(WallTime now, const State& state) {
    if (!move_->is_started || is_in_base(state) || delivery_ || !state.is_automatic()) {
        idle_since_.reset();
    } else if (state.received_at >= idle_since_.value_or(state.received_at) + delivery_time) {
        failure_ = "the order has ended short of its last node";
        is_stopping_ = true;
    } else {
        idle_since_ = idle_since_.value_or(state.received_at);
    }
    const std::vector<Node>& nodes = move_->leg.nodes;
    const auto left = std::ranges::count_if(
        state.nodes_left, [&](const NodeState& node) { return node.is_released && has_node(nodes, node.id); });
    if (const std::optional<double> share = share_ahead(nodes, static_cast<std::size_t>(left), state);
        share && move_->is_started && state.received_at >= next_estimate_) {
        next_estimate_ = now + repeat_interval;
        const stn::Time planned = move_->assignment.duration;
        client_->estimate(move_->assignment.id, stn::Time::from_units(planned.units() * *share).value_or(planned));
    }
}

bool Journey::make_way(WallTime now, const State& state) {
    const std::optional<OrderName> name = journey_in(state);
    if (name && !state.is_moving() && has_open_action(*name, state)) {
        return false;
    }
    // A vehicle reports its last node as it begins to brake.
    if (name && state.nodes_left.empty() && state.is_moving()) {
        return false;
    }
    return !name || has_stopped(now, state);
}

std::optional<std::string> Journey::find_obstruction() const {
    return move_ && !move_->is_started && !delivery_
               ? occupancy_->find_obstruction(own_->agent, std::span(move_->leg.nodes).subspan(1))
               : std::nullopt;
}

std::vector<Node> Journey::list_nodes() const {
    std::vector<Node> nodes = move_->leg.nodes;
    bool is_released = true;
    for (std::size_t at = 0; at < ahead_.size() && is_queue_known_; ++at) {
        const std::span<const Node> leg = std::span(ahead_[at].nodes).subspan(1);
        is_released = is_released && at < queued_ &&
                      (base_.contains(leg.back().id) || !occupancy_->find_obstruction(own_->agent, leg));
        for (const Node& node : leg) {
            nodes.push_back(node);
            nodes.back().is_released = is_released;
        }
    }
    return nodes;
}

std::optional<OrderText> Journey::next_message(WallTime now, const State& state) {
    std::vector<Node> nodes = list_nodes();
    const std::optional<OrderName> name = own_order(state);
    const NodeState decision = decision_point(state);
    const auto stitch = std::ranges::find(nodes, decision.id, &Node::id);
    if (name && !state.nodes_left.empty() && stitch != nodes.end() && stitch->is_released) {
        const bool extends_base = stitch + 1 != nodes.end() && (stitch + 1)->is_released;
        if (!extends_base || (has_refused_update_ && is_in_base(state))) {
            return std::nullopt;
        }
        nodes.erase(nodes.begin(), stitch);
        cut_to_limits(nodes, sender_->factsheet().limits);
        return write_order(own_->dialect, {*name, std::move(nodes), state.update_id + 1, decision.sequence});
    }
    if (move_->is_started) {
        if (is_queue_known_ && is_in_base(state)) {
            failure_ = "the vehicle's base has nodes that are no longer reserved for it";
            is_stopping_ = true;
        }
        return std::nullopt;
    }
    if (!make_way(now, state) || sender_->is_busy(now)) {
        return std::nullopt;
    }
    std::vector<Node> first = move_->leg.nodes;
    begin_at_vehicle(first, own_->dialect, state, OrderName::read(state.order_id).has_value());
    nodes.insert(nodes.erase(nodes.begin(), nodes.begin() + std::ssize(move_->leg.nodes)), first.begin(), first.end());
    cut_to_limits(nodes, sender_->factsheet().limits);
    const OrderName new_name{.issuer = client_->issuer(), .id = move_->assignment.id, .is_journey = true};
    dispatcher::log_info(fmt::format("{}: {} begins order {}", own_->agent, move_->leg.action, new_name.text()));
    return write_order(own_->dialect, {new_name, std::move(nodes)});
}

void Journey::send(WallTime now, const State& state) {
    const WallTime interval = dispatcher::wall_span(sender_->factsheet().limits.min_interval_seconds);
    if (!delivery_ && now >= sent_at_ + interval && move_ && !is_stopping_ && !has_passed(state) &&
        !find_obstruction()) {
        if (std::optional<OrderText> message = next_message(now, state)) {
            order_ = message->name;
            sent_at_ = now;
            delivery_.emplace(own_->dialect, std::move(*message), now, state, WallTime());
        }
    }
    if (delivery_) {
        delivery_->send_if_due(now, state, *sender_);
    }
}

}  // namespace leeway::bridges::vda
