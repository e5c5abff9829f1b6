#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/bridges/ros_settings.h"

namespace leeway::bridges::ros {

using dispatcher::WallTime;
using dispatcher::WireId;

// The controller of one robot behind rosbridge: each action becomes one goal. It has no clock or socket. A goal is
// never sent twice, since its id does not keep a server from carrying it out again.
class Robot {
public:
    // The settings must outlive it.
    Robot(const Settings& settings, const RobotSettings& own, const std::string& token);

    controller::Client& client() { return client_; }
    void handle(WallTime now, const UplinkEvent& event);
    // Takes the client's calls.
    void advance(WallTime now);
    std::vector<Packet> take_packets() { return std::exchange(packets_, {}); }

private:
    struct Goal {
        WireId id = 0;
        std::string action;
        const GoalSettings* settings = nullptr;
        WallTime due{};  // For the next word of it.
        WallTime next_estimate{};
        std::optional<WallTime> next_cancel;  // Once it is recalled.
    };

    struct Measurement {
        double value = 0;
        WallTime time{};           // Of its last publication.
        bool is_next_due = false;  // The next is to be reported even if it is the same.
    };

    void take(WallTime now, const controller::Call& call);
    void take_message(WallTime now, const JsonDocument& document);
    void take_feedback(WallTime now, Goal& goal, const JsonDocument& document);
    void take_result(const Goal& goal, const JsonValue& message);
    void take_publication(WallTime now, const JsonDocument& document);
    void report_known_values(WallTime now);
    void report(WallTime now, const Sensor& sensor, const Measurement& measurement);
    void send_goal(WallTime now, const controller::Assignment& assignment);
    std::string goal_id(WireId id) const;
    void complain(const std::string& complaint);

    const Settings* settings_;
    const RobotSettings* own_;
    controller::Client client_;
    std::map<std::string, Goal> goals_;           // By their ids on the WebSocket.
    std::vector<controller::Assignment> unsent_;  // Until a goal that is being cancelled has ended.
    std::map<const Sensor*, Measurement> values_;
    bool owes_values_ = false;  // A run has begun or been joined.
    std::string last_complaint_;
    std::vector<Packet> packets_;
};

}  // namespace leeway::bridges::ros
