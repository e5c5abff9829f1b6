#include "leeway/dispatcher/controller/bridges/ros_settings.h"

#include <algorithm>

#include "leeway/dispatcher/controller/bridges/fields.h"
#include "leeway/support/text.h"

namespace leeway::bridges::ros {
namespace {

WebSocketUrl read_url(const JsonValue& value) {
    constexpr std::string_view scheme = "ws://";
    std::string_view text = value.as_string();
    if (!text.starts_with(scheme)) {
        value.fail("expected ws://HOST:PORT, as in ws://127.0.0.1:9090; wss is not supported");
    }
    text.remove_prefix(scheme.size());
    const std::size_t slash = std::min(text.find('/'), text.size());
    if (std::ranges::any_of(text, [](char c) { return static_cast<unsigned char>(c) <= ' '; })) {
        value.fail("a URL has no spaces or control characters in it");
    }
    return {address_in(value, text.substr(0, slash)), slash < text.size() ? std::string(text.substr(slash)) : "/"};
}

// Converts a ROS field path, such as "twist.linear.x", to a JSON pointer.
std::string pointer_of(const std::string& field) {
    std::string pointer = field.empty() ? "" : '/' + field;
    std::ranges::replace(pointer, '.', '/');
    return pointer;
}

Sensor read_sensor(const JsonValue& entry) {
    entry.allow_only_keys({"topic", "type", "field", "fluent", "fact", "scale"});
    const bool is_fact = given(entry, "fact").has_value();
    if (is_fact == given(entry, "fluent").has_value()) {
        entry.fail("expected one of 'fluent' and 'fact'");
    }
    return {std::string(entry.member("topic").as_string()),
            text_at(entry, "type"),
            pointer_of(text_at(entry, "field", "data")),
            text_at(entry, is_fact ? "fact" : "fluent"),
            is_fact,
            number_at(entry, "scale").value_or(1)};
}

GoalSettings read_goal(const JsonValue& entry) {
    entry.allow_only_keys({"action", "type", "goal", "remaining", "feedback"});
    entry.member("action").as_string();  // Throws for any other type.
    return {Template(entry.member("action")), std::string(entry.member("type").as_string()),
            Template(entry.member("goal")), pointer_of(text_at(entry, "remaining")), flag_at(entry, "feedback", true)};
}

}  // namespace

Settings read_settings(const JsonValue& section) {
    section.allow_only_keys({"silence", "robots", "places", "actions"});
    Settings settings{.places = read_places(section)};
    settings.silence_seconds = positive_at(section, "silence", settings.silence_seconds);
    for (const JsonValue& entry : members_at(section, "robots")) {
        entry.allow_only_keys({"url", "topics"});
        if (std::ranges::count(settings.robots, lower_case(entry.key()), &RobotSettings::agent) > 0) {
            entry.fail_at_key("this agent stands twice; case does not count");
        }
        settings.robots.push_back({lower_case(entry.key()), read_url(entry.member("url"))});
        std::ranges::transform(items_at(entry, "topics"), std::back_inserter(settings.robots.back().sensors),
                               read_sensor);
    }
    for (const JsonValue& entry : members_at(section, "actions")) {
        settings.goals[lower_case(entry.key())] = read_goal(entry);
    }
    return settings;
}

}  // namespace leeway::bridges::ros
