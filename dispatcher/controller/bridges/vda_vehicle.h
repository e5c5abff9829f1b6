#pragma once

#include <deque>
#include <functional>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "leeway/dispatcher/controller/bridges/vda_delivery.h"
#include "leeway/dispatcher/controller/bridges/vda_order_tracker.h"
#include "leeway/dispatcher/controller/bridges/vda_pause.h"
#include "leeway/dispatcher/controller/bridges/vda_sender.h"

namespace leeway::bridges::vda {

using dispatcher::WireId;

// The controller of one vehicle: each action becomes one order, and they go one at a time. It has no clock or socket.
// It is with the dispatcher only while it is in touch with the vehicle. Actions for a vehicle that may get no order
// wait here, so that the controller can stay, and say why.
class Vehicle {
public:
    // The settings must outlive it. `stamp` gives the date for a header. No other process may have the same `nonce`.
    Vehicle(const Settings& settings, const VehicleSettings& own, const std::string& token, const std::string& nonce,
            std::function<std::string()> stamp);

    controller::Client& client() { return client_; }
    // It passes over the packets of other vehicles.
    void handle(WallTime now, const UplinkEvent& event);
    // Takes the client's calls.
    void advance(WallTime now);
    std::vector<Packet> take_packets() { return sender_.take_packets(); }

private:
    void take(WallTime now, const controller::Call& call);
    void take_packet(WallTime now, const Packet& packet);
    void take_state(State state);
    void lose_touch(const std::string& cause);
    void regain_touch();
    void poll(WallTime now);

    void report_troubles(WallTime now);
    void report_battery(WallTime now);

    bool is_queue_held();
    void begin_next_order(WallTime now);
    bool leave_charger(WallTime now);
    void judge_delivery();
    void follow_order(WallTime now);
    void stop_abandoned_order(WallTime now);
    void report_outcome(WireId id, const OrderOutcome& outcome);

    const Settings* settings_;
    const VehicleSettings* own_;
    controller::Client client_;
    Sender sender_;
    PauseRelay pause_;

    bool is_broker_up_ = false;
    bool is_in_touch_ = false;
    std::optional<State> state_;
    std::optional<WallTime> first_state_due_;
    std::string last_complaint_;
    // A later state could not be read. It may hide a fatal error or a change of mode, so no order is sent.
    bool is_state_outdated_ = false;
    bool is_state_too_large_ = false;
    std::set<std::string> reported_troubles_;

    bool is_state_new_ = false;  // Its battery level has not been looked at.
    std::optional<double> reported_battery_;
    bool owes_battery_ = false;  // A run has begun or been joined.
    bool wants_state_ = false;   // The dispatcher needs a battery level that is newer than the last state.

    std::deque<controller::Assignment> queue_;
    bool was_held_ = false;  // The queue has had to wait for the vehicle.
    // The present order is in at most one of these two: until the vehicle has accepted it, and from then on.
    std::optional<Delivery> delivery_;
    std::optional<OrderTracker> order_;
    stn::Time planned_duration_;
    WallTime next_estimate_{};
    std::optional<WireId> last_id_;  // A vehicle remembers one order, so the next waits for this one's ack.
    WallTime closing_until_{};
    // An order that the dispatcher no longer counts on. It is cancelled if the vehicle turns out to be working on it.
    std::optional<OrderName> abandoned_name_;
    std::optional<OrderTracker> abandoned_order_;
};

}  // namespace leeway::bridges::vda
