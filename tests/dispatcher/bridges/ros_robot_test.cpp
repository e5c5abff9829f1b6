// What tests/live cannot pin down, since there the time is real.

#include "leeway/dispatcher/controller/bridges/ros_robot.h"

#include <cmath>

#include "catch.h"
#include "leeway/dispatcher/json/message_reader.h"

namespace leeway::bridges::ros {
namespace {

using namespace std::chrono_literals;

// A goal on a status list: a letter that stands for its UUID, and its status.
using Listed = std::pair<char, int>;

std::string uuid_of(char letter) {
    return std::string(21, letter) + "A==";
}

// A robot that has joined a run, with both its peers played by the test.
struct RosRig {
    RosRig() { connect(); }

    void pass(WallTime span) {
        now += span;
        robot.advance(now);
        std::ranges::for_each(robot.take_packets(), [&](const Packet& packet) { to_ros += packet.text + '\n'; });
        for (const auto& outgoing : robot.client().take_outgoing()) {
            to_dispatcher += outgoing.line;
            if (const dispatcher::MessageReader message(outgoing.line); message.text("type") == "progress") {
                estimates.push_back(message.number("remaining"));
            }
        }
    }

    void from_ros(const std::string& text) {
        robot.handle(now, {UplinkEvent::Kind::packet, {"", text}});
        pass(0s);
    }

    void from_dispatcher(const std::string& text) {
        robot.client().handle(now, {dispatcher::LinkEvent::Kind::line, 1, text});
        pass(0s);
    }

    void connect() {
        robot.handle(now, {UplinkEvent::Kind::up});
        robot.client().handle(now, {dispatcher::LinkEvent::Kind::opened, 1, ""});
        from_dispatcher(R"({"type":"welcome","run":"today"})");
    }

    // Forgets what was sent up to the new welcome's answers.
    void reconnect_after(WallTime outage) {
        robot.handle(now, {UplinkEvent::Kind::down});
        pass(outage);
        to_ros.clear();
        connect();
        to_dispatcher.clear();
    }

    void dispatch(int id) {
        from_dispatcher(R"({"type":"dispatch","run":"today","action":"drive","args":[],"duration":10,"id":)" +
                        std::to_string(id) + '}');
    }

    // Sends goal 1 to a server that has these goals already.
    void begin(const std::vector<Listed>& earlier = {}) {
        dispatch(1);
        earlier.empty() ? pass(1s) : list(earlier);
        REQUIRE_THAT(to_ros, has_text("send_action_goal"));
    }

    void list(const std::vector<Listed>& goals) {
        std::string items;
        for (const auto& [letter, status] : goals) {
            items += std::string(items.empty() ? "" : ",") + R"({"goal_info":{"goal_id":{"uuid":")" + uuid_of(letter) +
                     R"("}},"status":)" + std::to_string(status) + '}';
        }
        from_ros(R"({"op":"publish","topic":"/go/_action/status","msg":{"status_list":[)" + items + "]}}");
    }

    void feedback(double seconds_left = 0) {
        from_ros(R"({"op":"action_feedback","id":"leeway-today-1","values":{"left":)" + std::to_string(seconds_left) +
                 "}}");
    }

    // Goal 1 runs as 'x', beside the earlier goal 'o', for long enough to be known.
    void begin_known_goal() {
        begin({{'o', 2}});
        list({{'o', 2}, {'x', 2}});
        feedback();
        pass(1s);
        feedback();
    }

    // Gives Nav2's feedback ten times a second, and returns the drive's length in seconds.
    template <class Speed>
    double drive(double metres, const Speed& speed_at) {
        begin();
        double seconds = 0;
        for (; metres > 0; seconds += 0.1) {
            const double speed = speed_at(seconds);
            feedback(speed > 0.01 && metres > 0.1 ? metres / speed : 0);
            metres -= speed / 10;
            pass(100ms);
        }
        return seconds;
    }

    const SourceText source{"config", R"({
        "robots": {"ant": {"url": "ws://127.0.0.1:1", "topics": [{"topic": "/b", "fluent": "b"},
            {"topic": "/c", "fluent": "c"}, {"topic": "/c", "type": "std_msgs/msg/Int8", "fluent": "d"}]}},
        "actions": {"drive": {"action": "/go", "type": "nav/action/Go", "goal": {}, "remaining": "left"}}})"};
    const Settings settings = read_settings(JsonDocument(source).root());
    Robot robot{settings, settings.robots.front(), ""};
    WallTime now = 1h;
    std::string to_ros;
    std::string to_dispatcher;
    std::vector<double> estimates;
};

}  // namespace

TEST_CASE("Nav2's estimates are not passed on while the robot gathers speed, or is slow for a moment") {
    RosRig rig;
    const double acceleration = GENERATE(0.05, 0.25, 2.5);
    const double slow_from = GENERATE(0.0, 5.0, 1000.0);
    const double seconds = rig.drive(5, [&](double time) {
        return time >= slow_from && time < slow_from + 3 ? 0.03 : std::min(0.5, 0.011 + (acceleration * time));
    });
    REQUIRE(!rig.estimates.empty());
    CHECK(std::ranges::max(rig.estimates) <= seconds);
}

TEST_CASE("the estimates of a ROS drive that is really slow are passed on") {
    RosRig rig;
    rig.drive(5, [](double time) { return 0.1 + (0.003 * std::sin(7 * time)); });
    REQUIRE(rig.estimates.size() > 10);
    CHECK(rig.estimates.front() > 40);
    CHECK(rig.estimates.front() < 50);
}

TEST_CASE("a ROS server's single estimate is passed on once it has held") {
    RosRig rig;
    rig.begin();
    rig.feedback(70);
    rig.pass(5s);
    CHECK(rig.estimates.empty());
    rig.pass(1s);
    CHECK(rig.estimates == std::vector{64.0});
}

TEST_CASE("a ROS topic with no type is asked for until a message comes") {
    RosRig rig;
    rig.pass(3min);
    rig.to_ros.clear();
    for (int round = 0; round < 100; ++round) {
        rig.pass(5s);
        REQUIRE(std::exchange(rig.to_ros, "") ==
                R"({"op":"subscribe","topic":"/b","throttle_rate":1000,"queue_length":1})"
                "\n");
    }
    rig.from_ros(R"({"op":"publish","topic":"/b","msg":{"data":50}})");
    rig.pass(1min);
    CHECK(rig.to_ros.empty());
    rig.reconnect_after(1s);
    CHECK_THAT(rig.to_ros, has_text(R"("topic":"/b")"));
}

TEST_CASE("a silent ROS subscription is renewed a few times, and one that is heard is left alone") {
    RosRig rig;
    const int heard_at = GENERATE(5, 1000);
    std::vector<int> renewals;
    for (int second = 1; second < 600; ++second) {
        rig.to_ros.clear();
        rig.pass(1s);
        if (rig.to_ros.find(R"("unsubscribe","topic":"/c")") != std::string::npos) {
            CHECK_THAT(rig.to_ros, has_text(R"({"op":"unsubscribe","topic":"/c"})"
                                            "\n"
                                            R"({"op":"subscribe","topic":"/c",)"));
            renewals.push_back(second);
        }
        if (second == heard_at) {
            rig.from_ros(R"({"op":"publish","topic":"\/c","msg":{"data":50.0}})");
        }
    }
    CHECK(renewals == (heard_at == 5 ? std::vector{2, 4} : std::vector{2, 4, 8, 16, 32, 64, 128}));
}

TEST_CASE("a ROS cancel with no effect is warned of once, with the setting that rosbridge may lack") {
    RosRig rig;
    rig.begin_known_goal();
    rig.from_dispatcher(R"({"type":"cancel","id":1})");
    rig.pass(4s);
    std::string setting = "send_action_goals_in_new_thread";
    if (GENERATE(false, true)) {
        rig.reconnect_after(1min);
        rig.pass(4s);
        setting = "call_services_in_new_thread";
    }
    CHECK_THAT(rig.to_dispatcher, !has_text("alert"));
    SECTION("the goal runs on") {
        rig.pass(1s);
        CHECK_THAT(std::exchange(rig.to_dispatcher, ""), has_text(setting));
    }
    SECTION("its server is stopping it") {
        rig.list({{'x', 3}});
    }
    rig.pass(10s);
    CHECK_THAT(rig.to_dispatcher, !has_text("alert"));
}

TEST_CASE("a ROS goal of an earlier process is cancelled by its id, and no outcome is claimed") {
    RosRig rig;
    rig.to_dispatcher.clear();
    rig.from_dispatcher(R"({"type":"cancel","id":7})");
    CHECK_THAT(rig.to_ros, has_text(R"({"op":"cancel_action_goal","id":"leeway-today-7","action":""})"));
    CHECK(rig.to_dispatcher.empty());
}

TEST_CASE("after a reconnect a ROS goal has its own outcome, whatever that of others") {
    RosRig rig;
    rig.begin_known_goal();
    rig.reconnect_after(1h);
    CHECK_THAT(rig.to_ros, has_text(R"("topic":"/go/_action/status","type":"action_msgs/msg/GoalStatusArray")"));
    const auto [status, report] = GENERATE(
        table<int, std::string>({{2, R"({"type":"started","id":1})"},
                                 {4, R"({"type":"finished","id":1})"},
                                 {5, R"({"type":"failed","id":1,"reason":"somebody else cancelled the goal"})"},
                                 {6, R"({"type":"failed","id":1,"reason":"the goal was aborted"})"}}));
    rig.list({{'o', 4}, {'x', status}, {'z', GENERATE(2, 4, 6)}});
    CHECK(rig.to_dispatcher == report);
}

TEST_CASE("after a reconnect a ROS goal is cancelled by its UUID, and the next waits for its end") {
    RosRig rig;
    rig.begin_known_goal();
    rig.reconnect_after(1s);
    rig.reconnect_after(1s);
    rig.list({{'x', 2}, {'z', 2}});
    rig.from_dispatcher(R"({"type":"cancel","id":1})");
    CHECK_THAT(rig.to_ros, has_text(R"("service":"/go/_action/cancel_goal")"));
    CHECK_THAT(rig.to_ros, has_text(R"({"goal_id":{"uuid":")" + uuid_of('x') + R"("},"stamp":{"sec":0,"nanosec":0}})"));
    rig.dispatch(2);
    rig.from_ros(R"({"op":"service_response","id":"leeway-today-1","result":true,"values":{"return_code":0}})");
    rig.list({{'x', 3}, {'z', 2}});
    CHECK_THAT(rig.to_ros, !has_text("send_action_goal"));
    SECTION("it ends") {
        rig.list({{'x', 5}, {'z', 2}});
        CHECK_THAT(rig.to_dispatcher, has_text(R"({"type":"cancelled","id":1})"));
    }
    SECTION("its server restarts") {
        rig.from_ros(R"({"op":"service_response","id":"leeway-today-1","result":true,"values":{"return_code":2}})");
        CHECK_THAT(rig.to_dispatcher, has_text("no longer knows the goal"));
    }
    CHECK_THAT(rig.to_ros, has_text("send_action_goal"));
}

TEST_CASE("a ROS goal that was found running is unknown again if it is silent long after its planned end") {
    RosRig rig;
    rig.begin_known_goal();
    rig.reconnect_after(1s);
    rig.list({{'x', 2}});
    rig.pass(37s);
    CHECK_THAT(rig.to_dispatcher, !has_text("unknown"));
    rig.pass(1s);
    CHECK_THAT(rig.to_dispatcher, has_text("unknown"));
}

TEST_CASE("a ROS goal that cannot be told from others stays unknown, and none is cancelled in its place") {
    RosRig rig;
    WallTime outage = 1s;
    std::vector<Listed> afterwards{{'z', GENERATE(2, 4)}};
    const char other = GENERATE('z', 'A');  // The second is the UUID of zeros.
    afterwards.front().first = other;
    rig.begin();
    SECTION("it was rejected in silence, and another came") {
        rig.list({{other, 2}});
        rig.pass(5s);
        rig.list({{other, 2}});
    }
    SECTION("another came at the same time") {
        rig.list({{other, 2}});
        rig.feedback();
        rig.list({{other, 2}, {'x', 2}});
        rig.pass(2s);
        rig.feedback();
    }
    SECTION("the list with it was lost, and only another was seen") {
        rig.list({{other, 2}});
        rig.feedback();
        SECTION("it is listed afterwards") {
            afterwards.emplace_back('x', 6);
        }
        SECTION("it may have been dropped from the list since") {
            outage = 11s;
        }
    }
    SECTION("no list was seen") {
        rig.feedback();
        rig.pass(2s);
        rig.feedback();
    }
    SECTION("the server has restarted") {
        rig.list({{'x', 2}});
        rig.feedback();
        rig.pass(2s);
        rig.feedback();
    }
    rig.reconnect_after(outage);
    rig.list(afterwards);
    CHECK(rig.to_dispatcher.empty());
    rig.from_dispatcher(R"({"type":"cancel","id":1})");
    CHECK_THAT(rig.to_ros, !has_text(uuid_of(other)));
}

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
