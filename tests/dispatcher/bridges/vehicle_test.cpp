// What the virtual vehicles of tests/live cannot be made to do on cue.

#include "catch.h"
#include "leeway/dispatcher/bridges/vda_vehicle.h"
#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/support/errors.h"

namespace leeway::bridges::vda {
namespace {

using dispatcher::LinkEvent;
using dispatcher::MessageReader;
using dispatcher::MessageWriter;

Settings settings_of(const std::string& version, const std::string& goal = "{3}") {
    const SourceText source("config", R"({"broker": "127.0.0.1:1", "map": "m", "version": ")" + version + R"(",
        "vehicles": {"ANT": {"manufacturer": "acme", "serial": "1", "battery": "battery ant"}},
        "places": {"A": {"x": 0, "y": 0}, "b": {"x": 10, "y": 0, "height": 1.5}},
        "actions": {"drive": {"route": ["{2}", ")" +
                                          goal + R"("]},
                    "lift": {"do": [{"type": "lift", "parameters": {"to": "{2.height}", "note": "{{{agent}: {1}"}},
                                    {"type": "beep"}]}}})");
    return read_settings(JsonDocument(source).root(), "config");
}

struct Facts {
    std::string order;
    int sequence = 0;
    std::string node = "A";
    double x = 0;
    std::string nodes = "[]";
    std::string actions = "[]";
    std::string errors = "[]";
    std::string mode = "AUTOMATIC";
    bool is_paused = false;
    std::optional<double> battery;
};

// A vehicle's controller between a broker and a dispatcher that the test plays. Each step gives what it has sent.
class Rig {
public:
    explicit Rig(const Facts& first = {}, const std::string& version = "2.0.0")
        : settings_(settings_of(version)),
          vehicle_(settings_, settings_.vehicles.front(), "", "n", [] { return "now"; }) {
        vehicle_.handle(now_, {UplinkEvent::Kind::up});
        state(first);
        join();
    }

    std::string join() {
        REQUIRE(vehicle_.client().wants_connection());
        vehicle_.client().handle(now_, {LinkEvent::Kind::opened, 1});
        const std::vector<dispatcher::Outgoing> opening = vehicle_.client().take_outgoing();
        hello = opening.front().line;
        with_hello = opening.size() > 1 ? opening.back().line : "";
        return hear(R"({"type":"welcome","run":"today"})");
    }
    void cut() { vehicle_.client().handle(now_, {LinkEvent::Kind::closed, 1}); }
    std::string hear(const std::string& line) {
        vehicle_.client().handle(now_, {LinkEvent::Kind::line, 1, line});
        return pass(0);
    }
    std::string dispatch(int id, const std::string& action, const std::vector<std::string>& args) {
        MessageWriter message = MessageWriter("dispatch").text("run", "today").integer("id", id);
        return hear(message.text("action", action).texts("args", args).integer("duration", 5).line());
    }
    std::string drive(int id) { return dispatch(id, "drive", {"ant", "a", "b"}); }

    std::string state(const Facts& facts) {
        MessageWriter message;
        message.text("orderId", facts.order)
            .integer("lastNodeSequenceId", facts.sequence)
            .text("lastNodeId", facts.node);
        message.json("nodeStates", facts.nodes).json("edgeStates", "[]").json("actionStates", facts.actions);
        message.json("agvPosition", MessageWriter().number("x", facts.x).number("y", 0).text("mapId", "m").line());
        if (facts.battery) {
            message.json("batteryState", MessageWriter().number("batteryCharge", *facts.battery).line());
        }
        return packet("state", message.json("errors", facts.errors)
                                   .text("operatingMode", facts.mode)
                                   .flag("paused", facts.is_paused)
                                   .line());
    }
    std::string packet(const std::string& topic, const std::string& text) {
        vehicle_.handle(now_, {UplinkEvent::Kind::packet, {"uagv/v2/acme/1/" + topic, text}});
        return pass(0);
    }

    std::string pass(double seconds) {
        vehicle_.advance(now_ += dispatcher::wall_span(seconds));
        std::string sent;
        for (const Packet& packet : vehicle_.take_packets()) {
            const bool is_order = packet.topic.ends_with("/order");
            if (packet.text.find("stateRequest") != std::string::npos) {
                ++state_requests;
            } else {
                last_packet = packet.text;
                const SourceText source("packet", packet.text);
                sent.append(is_order ? "order" : JsonDocument(source).find("/actions/0/actionType")->as_string())
                    .append(";");
            }
        }
        for (const dispatcher::Outgoing& outgoing : vehicle_.client().take_outgoing()) {
            const MessageReader message(outgoing.line);
            sent += message.text("type") + (message.has("reason") ? ": " + message.text("reason") : "");
            sent += message.has("age") ? " aged " + message.word("age").value() + ';' : ";";
        }
        return sent;
    }

    std::string hello;
    std::string with_hello;
    std::string last_packet;
    int state_requests = 0;

private:
    Settings settings_;
    Vehicle vehicle_;
    WallTime now_ = std::chrono::hours(1);
};

constexpr const char* first_drive = "leeway.today.1.2.0.0";
constexpr const char* on_the_way = R"([{"nodeId":"b"}])";

std::string error_on(const std::string& key, const std::string& value) {
    return R"([{"errorType":"orderError","errorReferences":[{"referenceKey":")" + key + R"(","referenceValue":")" +
           value + R"("}]}])";
}

}  // namespace

TEST_CASE("the battery is reported behind each end, although it has not changed") {
    Rig rig({.battery = 80});
    CHECK(rig.state({.battery = 80}) == "reading;");
    CHECK(rig.state({.battery = 79.9}).empty());
    rig.drive(1);
    CHECK(rig.state({.order = first_drive, .nodes = on_the_way, .battery = 79.9}) == "started;");
    CHECK(rig.state({.order = first_drive, .sequence = 2, .node = "b", .x = 10, .battery = 79.9}) ==
          "finished;reading;");
    CHECK(rig.state({.order = first_drive, .sequence = 2, .node = "b", .x = 10, .battery = 79.9}).empty());
}

TEST_CASE("the battery goes with each hello, with its age, and a newer state is asked for and reported") {
    Rig rig({.battery = 80});
    CHECK(rig.with_hello == R"({"type":"reading","fluent":"battery ant","value":80})");
    rig.state({.battery = 70});
    rig.cut();
    rig.pass(3);
    const int requests = rig.state_requests;
    CHECK(rig.join() == "reading aged 3;");
    CHECK(rig.with_hello == R"({"type":"reading","fluent":"battery ant","value":70,"age":3})");
    CHECK(rig.state_requests == requests + 1);
    CHECK(rig.state({.battery = 70}) == "reading;");
}

TEST_CASE("an order is repeated until a state has it, and the next waits for the ack") {
    Rig rig;
    CHECK(rig.drive(1) == "order;");
    CHECK(rig.drive(2).empty());
    CHECK(rig.pass(1) == "order;");
    // The first state of an order still has the last one's node.
    CHECK(rig.state({first_drive, 2, "b", 0, on_the_way}) == "started;");
    CHECK(rig.pass(1).empty());
    CHECK(rig.state({first_drive, 0, "A", 5, on_the_way}) == "progress;");
    CHECK(rig.state({first_drive, 2, "b", 10}) == "finished;");
    CHECK(rig.hear(R"({"type":"ack","id":1})") == "order;");
}

TEST_CASE("an order that somebody else has cancelled is no success, and its retry goes on from where the vehicle is") {
    Rig rig;
    rig.drive(1);
    rig.state({first_drive, 0, "A", 0, on_the_way});
    CHECK(rig.state({first_drive, 0, "A", 4}) == "failed: the order has ended short of its last node;");
    rig.hear(R"({"type":"ack","id":1})");
    rig.drive(2);
    CHECK_THAT(rig.last_packet,
               has_text(R"("nodeId":"leeway-here","sequenceId":0,"released":true,"nodePosition":{"x":4,)"));

    Rig astray({.x = 40});
    astray.drive(1);
    CHECK_THAT(astray.last_packet, has_text(R"("nodeId":"A")") && !has_text("leeway-here"));
}

TEST_CASE("only a new error that refers to the order is a rejection") {
    Rig rig({.errors = error_on("headerId", "0")});
    rig.drive(1);
    CHECK(rig.state({.errors = error_on("headerId", "0")}).empty());
    CHECK(rig.state({.errors = error_on("orderId", "another")}).empty());
    rig.pass(1);
    CHECK(rig.state({.errors = GENERATE(error_on("orderId", first_drive), error_on("headerId", "1"))}) ==
          "failed: the vehicle has rejected the order: orderError; it is at x 0.00, y 0.00;");
}

TEST_CASE(
    "an order that gets no answer fails only on the word of a later state, and is stopped if it turns up after all") {
    Rig rig;
    rig.drive(1);
    CHECK(rig.pass(20).empty());
    CHECK(rig.state({}) == "failed: the vehicle has not taken the order;");
    CHECK(rig.state({first_drive, 0, "A", 0, on_the_way}) == "cancelOrder;");
}

TEST_CASE("after a break, an order in doubt is not sent again") {
    const bool has_restarted = GENERATE(true, false);
    Rig rig({"older"});
    rig.drive(1);
    CHECK(rig.packet("connection", R"({"connectionState":"CONNECTIONBROKEN"})") ==
          "bye: the vehicle's connection is broken;");
    rig.pass(2);
    const Facts back{has_restarted ? "" : "older"};
    CHECK(rig.state(back).empty());
    CHECK(rig.join().empty());
    CHECK(rig.pass(3).empty());
    CHECK_THAT(rig.hello, has_text(R"("running":[1])"));
    CHECK_THAT(rig.state(back), has_text(has_restarted ? "unknown: " : "failed: "));
}

TEST_CASE("an order is over only when its actions are, and one that fails stops the rest") {
    const std::string order = "leeway.today.1.0.2.0";
    const auto actions = [&](const std::string& first, const std::string& second) {
        return R"([{"actionId":")" + order + R"(.0","actionType":"lift","actionStatus":")" + first +
               R"("},{"actionId":")" + order + R"(.1","actionStatus":")" + second + R"("}])";
    };
    Rig rig;
    rig.dispatch(1, "lift", {"x\"y", "b"});
    CHECK_THAT(rig.last_packet, has_text(R"([{"key":"to","value":1.5},{"key":"note","value":"{ant: x\"y"}])"));
    CHECK(rig.state({.order = order, .actions = actions("WAITING", "WAITING")}) == "started;");
    CHECK(rig.state({.order = order, .actions = actions("FAILED", "RUNNING")}) == "cancelOrder;");
    CHECK(rig.state({.order = order, .actions = actions("FAILED", "FAILED")}) ==
          "failed: the vehicle's lift has failed;");
}

TEST_CASE("a new bridge takes its memory from the vehicle, and claims none if that has none") {
    Rig rig({first_drive, 0, "A", 5, on_the_way});
    CHECK_THAT(rig.hello, has_text(R"("run":"today","running":[1],"ended":[])"));
    CHECK(rig.state({first_drive, 2, "b", 10}) == "finished;");
    CHECK_THAT(Rig({first_drive, 2, "b", 10}).hello, has_text(R"("running":[1],"ended":[1])"));
    CHECK_THAT(Rig({GENERATE("", "leeway.x", "somebody.today.1.2.0.0")}).hello, !has_text("running"));
}

TEST_CASE("a vehicle that is silent or driven by hand is away, and a state that cannot be read is passed over") {
    Rig rig;
    CHECK(rig.packet("state", GENERATE("", "[]", "{\"orderId\": 3}", "\xff\xfe")).empty());
    CHECK(rig.state({.mode = "MANUAL"}) == "bye: the vehicle is in MANUAL mode;");
    rig.state({});
    rig.join();
    CHECK(rig.pass(40) == "bye: the vehicle has sent no state for 40 s;");
}

TEST_CASE("a pause that a new bridge finds is lifted only after a pause of the run") {
    const Facts paused{.order = first_drive, .nodes = on_the_way, .is_paused = true};
    Rig rig(paused);
    CHECK_THAT(rig.state(paused), !has_text("alert"));
    rig.hear(R"({"type":"paused","paused":false})");
    CHECK_THAT(rig.state(paused), has_text("alert") && !has_text("stopPause"));
    CHECK(rig.hear(R"({"type":"paused","paused":true})").empty());
    CHECK(rig.hear(R"({"type":"paused","paused":false})") == "stopPause;");
}

TEST_CASE("each version gets its own spelling") {
    const bool is_old = GENERATE(true, false);
    Rig rig({}, is_old ? "2.0" : "2.1.0");
    rig.drive(1);
    CHECK_THAT(rig.last_packet, has_text(is_old ? "allowedDeviationXy" : "allowedDeviationXY") &&
                                    has_text(is_old ? R"("version":"2.0.0")" : R"("version":"2.1.0")"));
    CHECK(rig.hear(R"({"type":"paused","paused":true})") == "startPause;");
    CHECK((rig.last_packet.find("instantActions") != std::string::npos) == is_old);
}

TEST_CASE("a fault in the configuration is named with its place, or fails the action that meets it") {
    CHECK_THROWS_WITH(settings_of("3.0.0"), has_text("config:1:") && has_text("expected 2.0.0 or 2.1.0"));
    CHECK_THROWS_WITH(settings_of("2.0.0", GENERATE("{to}", "{0}", "{3")),
                      has_text("config:4:") && has_text("expected a blank"));
    CHECK(Rig().dispatch(1, "drive", {"ant", "a", "moon"}) == "failed: the configuration has no place 'moon';");
    CHECK(Rig().dispatch(1, "drive", {"ant"}) == "failed: the configuration asks for its argument 2, and it has 1;");
}

}  // namespace leeway::bridges::vda
