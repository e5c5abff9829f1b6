#include "leeway/dispatcher/controller/bridges/ros_subscriptions.h"

#include <algorithm>
#include <utility>

#include "leeway/dispatcher/controller/bridges/fields.h"
#include "leeway/dispatcher/json/message_writer.h"

namespace leeway::bridges::ros {
namespace {

constexpr std::chrono::milliseconds sensor_interval(1000);
// Limits of the backoff between subscription requests. Each refusal puts an error in rosbridge's log.
constexpr WallTime min_request_interval = std::chrono::seconds(1);
constexpr WallTime max_request_interval = std::chrono::seconds(5);
// Renewals end at this age. Each may miss a message, and some rosbridge versions have a race in unsubscribing.
constexpr WallTime last_renewal_age = std::chrono::seconds(128);
// The wait for a first status list. A server keeps its last list for new subscribers, but has none before any goal.
constexpr WallTime time_for_first_list = std::chrono::milliseconds(300);

std::string status_topic(const std::string& action) {
    return action + "/_action/status";
}

}  // namespace

Subscriptions::Subscriptions(WallTime now, const std::vector<Sensor>& sensors) {
    for (const Sensor& sensor : sensors) {
        Topic& topic = topics_[sensor.topic];
        topic.type = topic.type.empty() ? sensor.type : topic.type;
        topic.since = now;
    }
}

bool Subscriptions::watch(WallTime now, const std::string& action) {
    Topic& topic = topics_[status_topic(action)];
    if (topic.action.empty()) {
        topic = {.type = "action_msgs/msg/GoalStatusArray", .since = now, .action = action};
    }
    return topic.is_heard || now >= topic.since + time_for_first_list;
}

StatusList Subscriptions::last_list(const std::string& action) const {
    const auto found = topics_.find(status_topic(action));
    return found == topics_.end() ? StatusList() : found->second.list;
}

std::optional<std::string> Subscriptions::note(const JsonValue& publication) {
    const auto found = topics_.find(text_at(publication, "topic"));
    if (found == topics_.end()) {
        return std::nullopt;
    }
    Topic& topic = found->second;
    topic.is_heard = true;
    topic.next_request.reset();
    if (topic.action.empty()) {
        return std::nullopt;
    }
    topic.list = read_status_list(publication.member("msg"));
    return topic.action;
}

// Appends the requests that are due. rosbridge refuses a topic with no type until the topic exists, so such a request
// is repeated until a message arrives. It also fixes a subscription's QoS from the publishers that it knows at the
// time. If it finds the publisher later, it gets nothing from a best-effort one, and no last status list. So a silent
// subscription is renewed, at intervals that double.
void Subscriptions::send_requests(WallTime now, std::vector<Packet>& packets) {
    for (auto& [name, topic] : topics_) {
        if (!topic.is_heard && topic.renewal_age <= last_renewal_age && now >= topic.since + topic.renewal_age) {
            packets.push_back({"", dispatcher::MessageWriter().text("op", "unsubscribe").text("topic", name).line()});
            topic.next_request = now;
            while (now >= topic.since + topic.renewal_age) {
                topic.renewal_age *= 2;
            }
        }
        if (!topic.next_request || now < *topic.next_request) {
            continue;
        }
        dispatcher::MessageWriter message;
        message.text("op", "subscribe").text("topic", name);
        if (topic.action.empty()) {
            message.integer("throttle_rate", sensor_interval.count()).integer("queue_length", 1);
        }
        if (topic.type.empty()) {
            topic.next_request = now + std::clamp((now - topic.since) / 10, min_request_interval, max_request_interval);
        } else {
            topic.next_request.reset();
            message.text("type", topic.type);
        }
        packets.push_back({"", message.line()});
    }
}

std::vector<std::string> Subscriptions::take_silent(WallTime now, WallTime timeout) {
    std::vector<std::string> names;
    for (auto& [name, topic] : topics_) {
        if (topic.action.empty() && !topic.is_heard && now >= topic.since + timeout &&
            !std::exchange(topic.is_silence_reported, true)) {
            names.push_back(name);
        }
    }
    return names;
}

}  // namespace leeway::bridges::ros
