#pragma once

#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "leeway/dispatcher/controller/bridges/vda_delivery.h"
#include "leeway/dispatcher/controller/bridges/vda_occupancy.h"

namespace leeway::bridges::vda {

// Drives a vehicle's plain moves as one order that is updated as it goes. The running move and the queued ones are its
// base, and the expected ones its horizon.
//
// What to send, and how far the vehicle has come, are worked out afresh from its last state. So a lost message and a
// restart need no memory. For that no node stands twice in a base. Every end but `finished` is reported only once the
// vehicle has stopped within that move, since the dispatcher then gives up the moves behind it.
class Journey {
public:
    // The arguments must outlive the journey.
    Journey(const Settings& settings, const VehicleSettings& own, controller::Client& client, Sender& sender,
            const Occupancy& occupancy)
        : settings_(&settings), own_(&own), client_(&client), sender_(&sender), occupancy_(&occupancy) {}

    // Returns whether the action is a move that can be part of a journey.
    bool takes(const controller::Assignment& assignment, const State& state) const {
        return own_->base > 0 && leg_of(assignment, state);
    }
    bool has_move() const { return move_.has_value(); }
    // Returns why the running move is not sent, if another vehicle is in its way.
    std::optional<std::string> find_obstruction() const;
    // Returns whether the journey waits for a change for which a vehicle need not send a state.
    bool needs_polling() const { return delivery_ || idle_since_; }

    // Makes an action that it `takes` the running move.
    void begin(const controller::Assignment& assignment, const State& state);
    // These two functions work like `begin` if the vehicle may have begun the move by itself, and return whether so.
    bool go_on_with(const controller::Assignment& assignment);
    bool recall(const controller::Recall& recall, const State& state);
    void expect(const controller::NextActions& next, const State& state);
    // Ignores any id but that of the running move.
    void request_cancel(WallTime now, dispatcher::WireId id);
    // Call this when the dispatcher has been away. No queued move is sent until it has listed them again.
    void doubt_queue() { is_queue_known_ = false; }
    void resume_after_outage(const State& state);
    void reset();

    // Follows the vehicle, and reports on the running move.
    void follow(WallTime now, const State& state);
    // Returns, only once, the order of a move that has not finished. The vehicle must not go on with it.
    std::optional<OrderName> take_abandoned() { return std::exchange(abandoned_, std::nullopt); }
    // Sends the order or the update that is due. Call it only while the vehicle may be sent one.
    void send(WallTime now, const State& state);
    // Ends what is left of an earlier journey, such as its horizon. Returns whether the vehicle can take a new order.
    bool make_way(WallTime now, const State& state);

private:
    struct Leg {
        std::string action;       // Such as "(drive ant a b)".
        std::vector<Node> nodes;  // At least two.
    };

    struct Move {
        controller::Assignment assignment;
        Leg leg;
        bool may_have_begun = false;
        bool is_started = false;  // It has been seen in the vehicle's base.
        bool is_cancel_requested = false;
    };

    std::optional<Leg> leg_of(const controller::Assignment& assignment, const State& state) const;
    std::optional<OrderName> own_order(const State& state) const;
    bool is_in_base(const State& state) const;
    bool has_passed(const State& state) const;
    void note_base(const State& state);
    void check_delivery(WallTime now, const State& state);
    void check_actions(const State& state);
    bool has_stopped(WallTime now, const State& state);
    void conclude_stop(const State& state);
    void report(Phase phase, const std::string& reason = "");
    void report_progress(WallTime now, const State& state);
    std::vector<Node> list_nodes() const;
    std::optional<OrderText> next_message(WallTime now, const State& state);

    const Settings* settings_;
    const VehicleSettings* own_;
    controller::Client* client_;
    Sender* sender_;
    const Occupancy* occupancy_;

    std::optional<Move> move_;
    std::vector<Leg> ahead_;  // The moves after it, as far as they can be in its order.
    std::size_t queued_ = 0;  // How many of those may be in the base.
    bool is_queue_known_ = false;
    std::optional<Delivery> delivery_;
    std::optional<OrderName> order_;  // The last that was sent or seen.
    std::set<std::string> base_;      // The nodes that the vehicle had left of its base, when it last had the order.
    std::optional<OrderName> abandoned_;
    bool has_refused_update_ = false;  // The vehicle has not taken an update, so it gets none while it has a base.
    bool is_stopping_ = false;
    std::optional<std::string> failure_;
    std::optional<WallTime> idle_since_;
    WallTime sent_at_{};
    WallTime next_estimate_{};
};

}  // namespace leeway::bridges::vda
