#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/controller/bridges/ros_estimate_filter.h"
#include "leeway/dispatcher/controller/bridges/ros_goal_status.h"
#include "leeway/dispatcher/controller/bridges/ros_settings.h"
#include "leeway/dispatcher/controller/bridges/ros_subscriptions.h"

namespace leeway::bridges::ros {

using dispatcher::WireId;

// The controller of one robot behind rosbridge, with no clock or socket. Each action becomes one goal. A goal is never
// sent twice, since a server would carry it out again despite the same id. If the connection that sent a goal is lost,
// the goal is tracked and cancelled by its UUID, if that is known.
class Robot {
public:
    // The settings must outlive this object.
    Robot(const Settings& settings, const RobotSettings& own, const std::string& token);

    controller::Client& client() { return client_; }
    void handle(WallTime now, const UplinkEvent& event);
    // Handles the client's calls, and runs the timers.
    void advance(WallTime now);
    std::vector<Packet> take_packets() { return std::exchange(packets_, {}); }

private:
    struct Goal {
        WireId id = 0;
        std::string action;
        const GoalSettings* settings = nullptr;
        WallTime planned_end{};
        WallTime due{};  // The timeout for the next message about the goal.
        EstimateFilter estimates;
        GoalIdentifier identifier;
        std::optional<WallTime> next_cancel;  // Set once a cancel is requested.
        std::optional<WallTime> cancel_due;   // When to warn that the cancel has had no effect.
        bool has_feedback = false;
        bool is_detached = false;  // The connection that sent the goal is lost, so rosbridge will not report on it.
        bool is_unlisted = false;  // The server no longer lists the goal.

        // Returns whether the goal's end can still be observed.
        bool is_followed() const { return !is_detached || (!identifier.has_failed() && !is_unlisted); }
    };

    struct Measurement {
        double value = 0;
        WallTime time{};           // The time of the last publication.
        bool is_next_due = false;  // Whether to report the next publication even if its value is the same.
    };

    void connect(WallTime now);
    void disconnect(const std::string& cause);
    void take(WallTime now, const controller::Call& call);
    void take_message(WallTime now, const JsonDocument& document);
    void take_feedback(WallTime now, Goal& goal, const JsonDocument& document);
    void take_result(const Goal& goal, const JsonValue& message);
    bool report_end(const Goal& goal, GoalStatus status, const std::string& cause);
    void take_status_list(WallTime now, const std::string& action);
    bool follow_detached(WallTime now, Goal& goal, const StatusList& list);
    void take_cancel_response(Goal& goal, const JsonValue& message);
    void take_publication(WallTime now, const JsonDocument& document);
    void report_known_values(WallTime now);
    void report(WallTime now, const Sensor& sensor, const Measurement& measurement);
    void advance_goal(WallTime now, const std::string& id, Goal& goal);
    bool send_goal(WallTime now, const controller::Assignment& assignment);
    void send_cancel(const std::string& id, const Goal& goal);
    void warn_of_ignored_cancel(const Goal& goal);
    std::string goal_id(WireId id) const;

    const Settings* settings_;
    const RobotSettings* own_;
    WallTime max_silence_;
    controller::Client client_;
    std::optional<Subscriptions> subscriptions_;  // Set while connected to rosbridge.
    std::map<std::string, Goal> goals_;           // By the goal's id on the WebSocket.
    std::vector<controller::Assignment> unsent_;  // Actions that wait for a cancelled goal's end, or for a status list.
    std::map<const Sensor*, Measurement> values_;
    bool must_send_values_ = false;  // A run has begun or been joined.
    std::vector<Packet> packets_;
};

}  // namespace leeway::bridges::ros
