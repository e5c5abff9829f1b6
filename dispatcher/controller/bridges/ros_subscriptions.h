#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/controller/bridges/ros_goal_status.h"
#include "leeway/dispatcher/controller/bridges/ros_settings.h"

namespace leeway::bridges::ros {

// The subscriptions of one connection to rosbridge: the sensors' topics and the actions' status topics. rosbridge does
// not acknowledge a subscription, and reports a refusal only in its own log.
class Subscriptions {
public:
    Subscriptions(WallTime now, const std::vector<Sensor>& sensors);

    // Subscribes to the action's status topic, if necessary. Returns false while the first list may still arrive.
    bool watch(WallTime now, const std::string& action);
    // Returns the action's last status list. The list is empty if the action is not watched, or no list has arrived.
    StatusList last_list(const std::string& action) const;
    // Handles a `publish` message. Returns the action's name if the message is a status list. Throws InputError.
    std::optional<std::string> note(const JsonValue& publication);

    void send_requests(WallTime now, std::vector<Packet>& packets);
    // Returns each sensor topic, only once, that has had no message within `timeout` of its subscription.
    std::vector<std::string> take_silent(WallTime now, WallTime timeout);

private:
    static constexpr WallTime first_renewal_age = std::chrono::seconds(2);

    struct Topic {
        std::string type;
        WallTime since{};
        std::string action;  // Set only for a status topic, as is `list`.
        StatusList list;
        std::optional<WallTime> next_request = WallTime();
        WallTime renewal_age = first_renewal_age;  // The time from `since` to the next renewal.
        bool is_heard = false;
        bool is_silence_reported = false;
    };

    std::map<std::string, Topic> topics_;
};

}  // namespace leeway::bridges::ros
