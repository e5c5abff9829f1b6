#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/controller/bridges/vda_settings.h"
#include "leeway/dispatcher/wire/link.h"

// What a vehicle reports on its topics `state` and `connection`.
namespace leeway::bridges::vda {

using dispatcher::WallTime;

struct ActionState {
    enum class Status : std::uint8_t { waiting, running, retriable, finished, failed };

    std::string id;
    std::string type;
    Status status = Status::waiting;
    std::string result;

    bool is_over() const { return status == Status::finished || status == Status::failed; }
};

struct Error {
    std::string type;
    std::string description;
    bool is_fatal = false;
    std::map<std::string, std::string> references;
    bool is_critical = false;  // The vehicle cannot go on with its order, but takes a new one.

    // Returns the type and the description.
    std::string text() const;
    // Returns a reference's value, or "". Case and underscores in `key` are ignored: some clients write `order_id`.
    std::string reference(const std::string& key) const;
    // Returns the references that help a person, such as " (nodeId dock)", or "".
    std::string details() const;
    // Returns whether the type is one with which a vehicle rejects an order.
    bool is_rejection() const;
    // Returns whether this is the rejection that a vehicle gives while it has another order.
    bool is_order_conflict() const;

    auto operator<=>(const Error&) const = default;
};

// A node of the order that the vehicle has still to reach.
struct NodeState {
    std::string id;
    std::int64_t sequence = 0;
    bool is_released = true;
};

struct State {
    WallTime received_at{};
    std::string order_id;
    std::string last_node;
    std::int64_t last_sequence = 0;
    std::int64_t update_id = 0;
    std::vector<NodeState> nodes_left;
    std::size_t edges_left = 0;
    bool is_driving = false;
    std::optional<bool> is_paused;
    std::string mode;
    bool has_v3_modes = false;
    std::string emergency_stop;  // The kind of acknowledgement that the stop needs. Empty if there is no stop.
    bool is_field_violated = false;
    std::optional<double> battery;
    bool is_charging = false;
    std::optional<Point> position;
    std::optional<double> theta;
    std::string map;
    std::optional<bool> is_loaded;      // Nothing if the vehicle cannot tell.
    std::vector<ActionState> actions;   // Those of the order, and instant actions.
    std::size_t clearable_actions = 0;  // The number of ended instant actions that only clearInstantActions removes.
    std::vector<Error> errors;
    std::vector<std::string> refusals;  // Not part of the message: what the vehicle's factsheet rules out, as text.

    bool is_moving() const { return nodes_left.size() + edges_left > 0 || is_driving; }
    // Returns whether the mode is automatic. In other modes the vehicle gets no order (section 6.10.6, table 1).
    bool is_automatic() const { return mode == "AUTOMATIC" || mode == "SEMIAUTOMATIC"; }
    // Returns whether the vehicle is sure to keep its order, and takes a cancelOrder (3.0, section 6.6.6).
    bool takes_cancel() const { return is_automatic() || (has_v3_modes && mode == "INTERVENED"); }
    bool mode_clears_orders() const;
    // Returns the reasons why the vehicle may get no order now, as text.
    std::vector<std::string> blockers() const;
    // Returns the text of the first error that refers to the action, together with the action's own result.
    std::string explain_failure(const std::string& action_id, const std::string& result) const;
    // Returns a text such as "the vehicle's pick has failed (no load)".
    std::string describe_failure(const ActionState& action) const;
};

// Both throw InputError.
State read_state(const std::string& text, const Dialect& dialect, WallTime now);
// Returns why the vehicle is away, or nothing if it is online.
std::optional<std::string> read_absence(const std::string& connection_text);

}  // namespace leeway::bridges::vda
