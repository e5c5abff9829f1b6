#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "leeway/dispatcher/controller/bridges/vda_factsheet.h"
#include "leeway/dispatcher/controller/bridges/vda_order.h"

namespace leeway::bridges::vda {

// The standard has no acknowledgements, so a message is repeated until a state shows it.
inline constexpr WallTime repeat_interval = std::chrono::seconds(1);
inline constexpr WallTime sending_time = std::chrono::seconds(10);
// The longest delivery time: a state that is this much later than a message shows whether the message arrived.
inline constexpr WallTime delivery_time = std::chrono::seconds(3);

// The instant actions whose effect the bridge waits for.
enum class Command : std::uint8_t { cancel_order, start_pause, stop_pause, stop_charging };

// A command that has been sent, and whose effect is still wanted.
struct PendingCommand {
    std::string action_id;  // The id of the last instant action sent for the command.
    WallTime first_sent_at{};
    WallTime sent_at{};
    WallTime backoff{};
    std::optional<ActionState::Status> status;  // Nothing while no state lists the action.
    std::optional<std::string> refusal;         // The vehicle's error text, if any attempt has failed.

    bool has_finished() const { return status == ActionState::Status::finished; }
    bool has_failed() const { return status == ActionState::Status::failed; }
    bool is_over() const { return has_finished() || has_failed(); }
};

// Returns a header's timestamp: in hundredths of a second, or from version 3.0 on in thousandths.
std::string write_timestamp(std::chrono::system_clock::time_point time, const Dialect& dialect);

// Writes all messages to one vehicle, and tracks its instant actions. Each instant action stays in the vehicle's state
// until the next order, or in 3.0 until it is cleared, so few are sent. None is sent in a mode that forbids it.
class Sender {
public:
    // `own` must outlive this object. `stamp` returns a header's timestamp. No other process may have the same `nonce`.
    Sender(const VehicleSettings& own, const std::string& nonce, std::function<std::string()> stamp);

    void take_state(const State& state);
    void take_factsheet(Factsheet factsheet);
    // Returns the vehicle's last factsheet. Until one has come, it is empty, and so has no limits.
    const Factsheet& factsheet() const { return factsheet_; }
    std::vector<Packet> take_packets() { return std::exchange(packets_, {}); }

    // Sends an order, and returns the message's header id.
    std::int64_t send_order(WallTime now, const OrderText& order);

    // Sends a command at once, and again when a repeat is due. Keep calling it while the command's effect is missing.
    void request(WallTime now, Command command);
    void withdraw(Command command) { pending_.erase(command); }
    // Returns null unless the command has been requested, and not withdrawn since.
    const PendingCommand* find(Command command) const;
    bool can_send(Command command) const;
    // Returns a message for the operator if the command has failed or is overdue.
    std::optional<std::string> problem(WallTime now, Command command) const;
    std::vector<std::string> problems(WallTime now) const;
    // Returns whether an instant action may still be running. A vehicle rejects orders meanwhile (figure 8, step 3).
    bool is_busy(WallTime now) const;

    enum class Need : std::uint8_t {
        none,
        answer,     // A change is awaited, so ask for a state unless the vehicle sends states by itself.
        new_state,  // The last state is too old or unusable.
    };
    // Sends a stateRequest if one is due. While the need lasts, the gap between requests doubles, up to `max_gap`.
    // Also asks, once, for a factsheet that has not come by itself.
    void poll(WallTime now, Need need, WallTime max_gap);
    // Makes the next stateRequest due at once.
    void restart_polling(WallTime now);

private:
    bool is_factsheet_request_due(WallTime now) const;
    bool awaits_factsheet(WallTime now) const;
    void clear_instant_actions(const State& state);
    std::string send_instant_action(const std::string& type, const std::string& blocking);
    void expect_answer(WallTime now, bool is_repeat);
    dispatcher::MessageWriter header(std::int64_t id) const;

    const VehicleSettings* own_;
    std::string action_prefix_;
    std::function<std::string()> stamp_;
    std::int64_t orders_sent_ = 0;
    std::int64_t instant_actions_sent_ = 0;
    std::string last_order_id_;
    std::vector<Packet> packets_;

    bool is_automatic_ = true;
    bool takes_cancel_ = true;
    std::optional<std::string> reported_order_id_;  // Nothing until the first state.
    WallTime heard_at_{};
    bool awaits_answer_ = false;  // No state has come since the last order or command.
    WallTime answer_due_at_{};
    std::map<Command, PendingCommand> pending_;
    WallTime command_sent_at_{};
    bool has_running_action_ = false;  // Whether the last state has a running instant action of this bridge.

    std::optional<WallTime> unanswered_poll_at_;
    std::string last_poll_id_;
    WallTime next_poll_{};
    WallTime poll_gap_ = repeat_interval;

    Factsheet factsheet_;
    bool has_factsheet_ = false;
    std::optional<PendingCommand> factsheet_request_;

    WallTime next_clearing_{};
    WallTime clearing_gap_ = repeat_interval;
};

}  // namespace leeway::bridges::vda
