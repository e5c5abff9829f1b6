// What tests/live cannot pin down, since there the time is real.

#include "leeway/dispatcher/bridges/ros_robot.h"

#include "catch.h"

namespace leeway::bridges::ros {

TEST_CASE("a ROS level goes behind each end and with each hello, with its age, and the next one follows") {
    using Kind = dispatcher::LinkEvent::Kind;
    const SourceText source("config", R"({
        "robots": {"ant": {"url": "ws://127.0.0.1:1", "topics": [{"topic": "/b", "fluent": "b"}]}},
        "actions": {"drive": {"action": "/go", "type": "nav/action/Go", "goal": {}}}})");
    const Settings settings = read_settings(JsonDocument(source).root());
    Robot robot(settings, settings.robots.front(), "");
    WallTime now = std::chrono::hours(1);
    const auto sent = [&] {
        robot.advance(now);
        std::string lines;
        std::ranges::for_each(robot.client().take_outgoing(), [&](const auto& outgoing) { lines += outgoing.line; });
        return lines;
    };
    const auto from_ros = [&](const std::string& text) {
        robot.handle(now, {UplinkEvent::Kind::packet, {"", text}});
        return sent();
    };
    const auto from_dispatcher = [&](Kind kind, const std::string& text) {
        robot.client().handle(now, {kind, 1, text});
        return sent();
    };
    const std::string publication = R"({"op":"publish","topic":"/b","msg":{"data":50}})";
    const std::string reading = R"({"type":"reading","fluent":"b","value":50)";

    robot.handle(now, {UplinkEvent::Kind::up});
    from_dispatcher(Kind::opened, "");
    from_dispatcher(Kind::line, R"({"type":"welcome","run":"today"})");
    CHECK(from_ros(publication) == reading + '}');
    from_dispatcher(Kind::line, R"({"type":"dispatch","run":"today","id":1,"action":"drive","args":[],"duration":5})");
    now += std::chrono::seconds(4);
    CHECK(from_ros(publication).empty());
    now += std::chrono::seconds(1);
    CHECK(from_ros(R"({"op":"action_result","id":"leeway-today-1","status":4})") ==
          R"({"type":"finished","id":1})" + reading + R"(,"age":1})");
    CHECK(from_ros(publication) == reading + '}');
    CHECK(from_ros(publication).empty());

    from_dispatcher(Kind::closed, "");
    now += std::chrono::seconds(2);
    CHECK_THAT(from_dispatcher(Kind::opened, ""), has_text(R"("ended":[1]})" + reading + R"(,"age":2})"));
}

}  // namespace leeway::bridges::ros
