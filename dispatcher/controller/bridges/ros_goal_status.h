#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <utility>

#include "leeway/dispatcher/wire/link.h"
#include "leeway/support/json_document.h"

// The goal states that an action server publishes on the topic ACTION/_action/status.
namespace leeway::bridges::ros {

using dispatcher::WallTime;

// The numbers are those of action_msgs/GoalStatus.
enum class GoalStatus : std::uint8_t { unknown, accepted, executing, cancelling, succeeded, cancelled, aborted };
GoalStatus read_goal_status(const JsonValue& object);

// A goal's UUID, in base64, as rosbridge writes it.
using Uuid = std::string;
// Every goal that a server is working on or has lately ended, whoever sent it.
using StatusList = std::map<Uuid, GoalStatus>;
// Reads an action_msgs/GoalStatusArray. Throws InputError, also for a UUID of zeros, which would cancel all goals.
StatusList read_status_list(const JsonValue& message);

// Infers the UUID of a goal that was sent through rosbridge, which never reports it. Feedback under the goal's id
// proves that the server has accepted the goal, and so lists it. If exactly one goal is new on the list by then, it
// must be this goal. Otherwise the UUID stays unknown.
class GoalIdentifier {
public:
    // `before` is the last list from before the goal was sent. An incomplete list never leads to a wrong UUID.
    explicit GoalIdentifier(StatusList before) : before_(std::move(before)) {}

    void note_list(WallTime now, const StatusList& list);
    void note_feedback(WallTime now);
    // Decides on the UUID if enough time has passed. Call it after each message from rosbridge.
    void note_message(WallTime now);
    void note_disconnection();

    const std::optional<Uuid>& uuid() const { return uuid_; }
    // Returns whether the UUID is unknown, and will stay unknown.
    bool has_failed() const { return is_decided_ && !uuid_; }

private:
    void decide();

    StatusList before_;
    std::set<Uuid> candidates_;
    std::optional<WallTime> first_feedback_;
    WallTime last_feedback_{};
    bool is_disconnected_ = false;
    bool is_decided_ = false;
    std::optional<Uuid> uuid_;
};

}  // namespace leeway::bridges::ros
