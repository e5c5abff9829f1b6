#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/controller/bridges/ros_goal_status.h"
#include "leeway/dispatcher/controller/bridges/ros_settings.h"

namespace leeway::bridges::ros {

// The topics that one connection to rosbridge subscribes to: those of the sensors, and the actions' status topics.
// rosbridge answers no subscription, and refuses one only in its own log.
class Subscriptions {
public:
    Subscriptions(WallTime now, const std::vector<Sensor>& sensors);

    // Subscribes to the action's status topic, if that has not been done. Returns false while its first list may be on
    // its way.
    bool watch(WallTime now, const std::string& action);
    // Empty if the action is not watched, or no list has come.
    StatusList last_list(const std::string& action) const;
    // Takes a `publish` message. Returns the action, if the message is its new status list. Throws InputError.
    std::optional<std::string> note(const JsonValue& publication);

    std::vector<Packet> take_packets(WallTime now);
    // Returns the sensors' topics that have had no message in their first `patience`, each once.
    std::vector<std::string> take_silent(WallTime now, WallTime patience);

private:
    struct Topic {
        std::string type;
        WallTime since{};
        std::string action;  // Only of a status topic, as is `list`.
        StatusList list;
        std::optional<WallTime> next_request = WallTime();
        bool is_heard = false;
        bool is_called_silent = false;
    };

    std::map<std::string, Topic> topics_;
};

}  // namespace leeway::bridges::ros
