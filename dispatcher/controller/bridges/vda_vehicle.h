#pragma once

#include <deque>
#include <functional>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "leeway/dispatcher/controller/bridges/vda_delivery.h"
#include "leeway/dispatcher/controller/bridges/vda_journey.h"
#include "leeway/dispatcher/controller/bridges/vda_order_tracker.h"
#include "leeway/dispatcher/controller/bridges/vda_pause.h"
#include "leeway/dispatcher/controller/bridges/vda_sender.h"

namespace leeway::bridges::vda {

using dispatcher::WireId;

// The controller of one vehicle, with no clock or socket. Each action becomes one order, and orders are sent one at a
// time; but a vehicle with a base has its moves driven by `Journey`. The controller is connected to the dispatcher only
// while the vehicle is reachable. While a reachable vehicle may get no order, its actions are queued here, so that the
// controller can stay connected and report why.
class Vehicle {
public:
    // The settings and the occupancy, which a fleet shares, must outlive this object. `stamp` returns header
    // timestamps. `nonce` must be unique to the process.
    Vehicle(const Settings& settings, const VehicleSettings& own, Occupancy& occupancy, const std::string& token,
            const std::string& nonce, std::function<std::string()> stamp);

    controller::Client& client() { return client_; }
    // Handles an event from the broker. Ignores the packets of other vehicles.
    void handle(WallTime now, const UplinkEvent& event);
    // Handles the client's calls, and runs the timers.
    void advance(WallTime now);
    std::vector<Packet> take_packets() { return sender_.take_packets(); }

private:
    void take(WallTime now, const controller::Call& call);
    void take(const controller::Recall& recall);
    void take_packet(WallTime now, const Packet& packet);
    void take_state(State state);
    void take_factsheet(Factsheet factsheet);
    void mark_unreachable(const std::string& cause);
    void poll(WallTime now);

    void report_alerts(WallTime now);
    void report_battery(WallTime now);

    bool has_order() const { return order_ || journey_.has_move(); }
    bool is_queue_held();
    void begin_next_order(WallTime now);
    bool begin_order(WallTime now, const controller::Assignment& assignment);
    bool leave_charger(WallTime now);
    void check_delivery();
    void follow_order(WallTime now);
    void follow_journey(WallTime now);
    void stop_abandoned_order(WallTime now);

    const Settings* settings_;
    const VehicleSettings* own_;
    Occupancy* occupancy_;
    controller::Client client_;
    Sender sender_;
    PauseRelay pause_;
    Journey journey_;

    bool is_broker_up_ = false;
    bool is_reachable_ = false;
    bool knows_run_ = false;  // Whether this process or the vehicle had known the run before the last welcome.
    std::optional<State> state_;
    std::optional<WallTime> first_state_due_;
    // Whether a later state was unreadable. It may hide a fatal error or a change of mode, so no order is sent.
    bool is_state_outdated_ = false;
    bool is_state_too_large_ = false;
    std::set<std::string> reported_alerts_;
    std::vector<std::string> refusals_;  // What the factsheet rules out. Each state gets a copy, as blockers.

    bool is_state_new_ = false;  // The battery level of the last state has not been checked yet.
    std::optional<double> reported_battery_;
    bool must_send_battery_ = false;  // A run has begun or been joined.
    bool wants_state_ = false;        // The dispatcher needs a battery level that is newer than the last state.

    std::deque<controller::Assignment> queue_;
    controller::NextActions next_;            // The last that has come. Its action may still be in `queue_`.
    std::optional<std::string> obstruction_;  // Why the first of the queue waits for another vehicle.
    bool was_held_ = false;                   // The queue has had to wait for the vehicle.
    // The current order: `delivery_` until the vehicle has accepted it, and then `order_`. At most one is set.
    std::optional<Delivery> delivery_;
    std::optional<OrderTracker> order_;
    stn::Time planned_duration_;
    WallTime next_estimate_{};
    std::optional<WireId> last_id_;  // A vehicle remembers one order, so the next order waits for this id's ack.
    WallTime closing_until_{};
    // An order that the dispatcher no longer counts on. It is cancelled if the vehicle turns out to be working on it.
    std::optional<OrderName> abandoned_name_;
    std::optional<OrderTracker> abandoned_order_;
};

}  // namespace leeway::bridges::vda
