#pragma once

#include <deque>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "leeway/dispatcher/bridges/vda_messages.h"

namespace leeway::bridges::vda {

using dispatcher::WallTime;
using dispatcher::WireId;

// The controller of one vehicle: each action becomes one order, and they go one at a time. It has no clock or socket.
// It is with the dispatcher only while it is in touch with the vehicle.
class Vehicle {
public:
    // The settings must outlive it. `stamp` gives the date for a header. No other process may have the same `nonce`.
    Vehicle(const Settings& settings, const VehicleSettings& own, const std::string& token, std::string nonce,
            std::function<std::string()> stamp);

    controller::Client& client() { return client_; }
    // It passes over the packets of other vehicles.
    void handle(WallTime now, const UplinkEvent& event);
    // Takes the client's calls.
    void advance(WallTime now);
    std::vector<Packet> take_packets() { return std::exchange(packets_, {}); }

private:
    struct Order {
        OrderText text;
        std::string id;
        stn::Time duration;
        bool is_accepted = false;
        bool is_recalled = false;
        bool is_charged = false;
        WallTime next_send{};  // Of the order, and then of what stops it.
        WallTime next_estimate{};

        // Until it is accepted.
        WallTime last_send{};
        std::set<std::string> header_ids;
        std::set<Error> earlier_errors;
        bool may_have_restarted = false;
    };

    void take(WallTime now, const controller::Call& call);
    void take_state(WallTime now, State state);
    void lose_touch(const std::string& cause);
    void regain_touch(WallTime now);
    void report_troubles();
    void report_battery(WallTime now);
    void begin_next_order(WallTime now);
    void await_acceptance(WallTime now);
    void follow_order(WallTime now);
    void conclude_order(WallTime now, const std::optional<std::string>& failure);
    void keep_pause(WallTime now);
    void poll(WallTime now);
    // Unless `next_send` is ahead, which it then moves on.
    void command(WallTime now, WallTime& next_send, const std::string& type);
    dispatcher::MessageWriter header(std::int64_t id) const;

    const Settings* settings_;
    const VehicleSettings* own_;
    std::string nonce_;
    std::function<std::string()> stamp_;
    controller::Client client_;

    bool is_broker_up_ = false;
    bool is_in_touch_ = false;
    std::optional<State> state_;
    WallTime heard_at_{};
    bool is_state_new_ = false;  // Its battery level has not been looked at.
    WallTime next_poll_{};
    std::optional<WallTime> first_state_due_;
    std::string last_complaint_;
    std::optional<double> reported_battery_;
    bool owes_battery_ = false;  // A run has begun or been joined.
    bool wants_state_ = false;   // The dispatcher needs a battery level that is newer than the last state.
    std::set<std::string> reported_troubles_;

    std::deque<controller::Assignment> queue_;
    std::optional<Order> order_;
    std::optional<WireId> last_id_;  // A vehicle remembers one order, so the next waits for this one's ack.
    std::string abandoned_order_;    // It was given up as undelivered.
    WallTime next_cancel_{};
    std::optional<bool> is_run_paused_;
    bool was_found_paused_ = false;  // And has been ever since.
    bool has_paused_it_ = false;
    WallTime next_pause_command_{};

    std::int64_t orders_sent_ = 0;
    std::int64_t commands_sent_ = 0;
    std::vector<Packet> packets_;
};

}  // namespace leeway::bridges::vda
