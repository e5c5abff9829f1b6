#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "catch.h"
#include "leeway/dispatcher/controller/bridges/vda_vehicle.h"
#include "leeway/dispatcher/json/message_reader.h"

namespace leeway::bridges::vda {

// Extra JSON members for the configuration's section and for its vehicle. Each must end with a comma.
struct Setup {
    std::string section;
    std::string vehicle;
    std::string goal = "{3}";
    std::optional<std::string> factsheet = "{}";  // The retained message, if the broker has one.
};

inline Settings settings_of(const Setup& setup) {
    const SourceText source("config", '{' + setup.section + R"("broker": "127.0.0.1:1", "map": "m",
        "vehicles": {"ANT": {)" + setup.vehicle +
                                          R"("manufacturer": "acme", "serial": "1", "battery": "battery ant"}},
        "places": {"A": {"x": 0, "y": 0}, "b": {"x": 10, "y": 0, "height": 1.5}, "c": {"x": 10, "y": 10},
                   "tag": {}, "turned": {"x": 5, "y": 5, "theta": 4.71238898038469}, "blank": {"node": ""}},
        "ways": [["a", "b", "tag"], ["a", "b", "c"]],
        "actions": {"drive": {"route": ["{2}", ")" +
                                          setup.goal + R"("]},
                    "charge": {"do": [{"type": "startCharging"}], "until_battery": 90},
                    "lift": {"do": [{"type": "lift", "parameters": {"to": "{2.height}", "note": "{{{agent}: {1}"}},
                                    {"type": "beep"}]}}})");
    return read_settings(JsonDocument(source).root(), "config");
}

inline Setup in_dialect(const std::string& name) {
    return {.vehicle = R"("dialect": ")" + name + "\","};
}

// The content of a vehicle's `state` message.
struct Facts {
    std::string order;
    int sequence = 0;
    std::string node = "A";
    std::optional<double> x = 0;
    std::string nodes = "[]";
    std::string actions = "[]";
    std::string errors = "[]";
    std::string mode = "AUTOMATIC";
    std::optional<bool> is_paused = false;
    std::optional<double> battery;
    bool is_charging = false;
    bool is_driving = false;
    std::string safety = R"({"eStop":"NONE","fieldViolation":false})";
    std::string instant_actions = "[]";  // Only in version 3.0.
    int update = 0;
};

// Returns a whole `state` message of version 3.0.
inline std::string v3_state(const Facts& facts) {
    using dispatcher::MessageWriter;
    MessageWriter message;
    message.integer("headerId", 0).text("timestamp", "2026-03-01T08:15:00.123Z").text("version", "3.0.0");
    message.text("manufacturer", "acme").text("serialNumber", "1").text("orderId", facts.order);
    message.integer("orderUpdateId", facts.update)
        .text("lastNodeId", facts.node)
        .integer("lastNodeSequenceId", facts.sequence);
    message.json("nodeStates", facts.nodes).json("edgeStates", "[]").flag("driving", facts.is_driving);
    message.json("actionStates", facts.actions).json("instantActionStates", facts.instant_actions);
    message.json("errors", facts.errors).text("operatingMode", facts.mode);
    if (facts.x) {
        MessageWriter position = MessageWriter().number("x", *facts.x).number("y", 0).number("theta", 0.25);
        message.json("mobileRobotPosition", position.text("mapId", "m").flag("localized", true).line());
    }
    if (facts.is_paused) {
        message.flag("paused", *facts.is_paused);
    }
    MessageWriter power = MessageWriter().number("stateOfCharge", facts.battery.value_or(0));
    power.number("batteryVoltage", facts.battery ? 24 : 0).flag("charging", facts.is_charging);
    std::string safety = facts.safety;
    if (const std::size_t key = safety.find("eStop"); key != std::string::npos) {
        safety.replace(key, std::string_view("eStop").size(), "activeEmergencyStop");
    }
    return message.json("powerSupply", power.line()).json("safetyState", safety).line();
}

// A vehicle's controller, with the test acting as both the broker and the dispatcher. The methods that drive it return
// a summary of what the controller sent, except health messages and state requests.
class Rig {
public:
    explicit Rig(const Facts& first = {}, const Setup& setup = {})
        : settings_(settings_of(setup)),
          vehicle_(settings_, settings_.vehicles.front(), occupancy_, "", "n", [] { return "now"; }) {
        if (setup.factsheet) {
            packet("factsheet", *setup.factsheet);
        }
        vehicle_.handle(now_, {UplinkEvent::Kind::up});
        state(first);
        on_welcome = join();
    }

    std::string join() {
        REQUIRE(vehicle_.client().wants_connection());
        vehicle_.client().handle(now_, {dispatcher::LinkEvent::Kind::opened, 1});
        const std::vector<dispatcher::Outgoing> opening = vehicle_.client().take_outgoing();
        hello = opening.front().line;
        health = opening.at(1).line;
        with_hello = opening.size() > 2 ? opening.back().line : "";
        return hear(R"({"type":"welcome","run":"today"})");
    }
    void cut() { vehicle_.client().handle(now_, {dispatcher::LinkEvent::Kind::closed, 1}); }
    void hear_only(const std::string& line) {
        vehicle_.client().handle(now_, {dispatcher::LinkEvent::Kind::line, 1, line});
    }
    std::string hear(const std::string& line) {
        hear_only(line);
        return pass(0);
    }
    std::string dispatch(int id, const std::string& action, const std::vector<std::string>& args) {
        dispatcher::MessageWriter message("dispatch");
        message.text("run", "today").integer("id", id).text("action", action).texts("args", args);
        return hear(message.integer("duration", 5).line());
    }
    std::string drive(int id, const std::string& goal = "b") { return dispatch(id, "drive", {"ant", "a", goal}); }
    std::string lift(int id) { return dispatch(id, "lift", {"ant", "b"}); }
    std::string cancel() { return hear(R"({"type":"cancel","id":1})"); }
    std::string acknowledge() { return hear(R"({"type":"ack","id":1})"); }
    std::string pause(bool is_on) { return hear(dispatcher::MessageWriter("paused").flag("paused", is_on).line()); }

    std::string state(const Facts& facts) {
        if (settings_.vehicles.front().dialect.has_v3_format) {
            return packet("state", v3_state(facts));
        }
        using dispatcher::MessageWriter;
        MessageWriter message;
        message.text("orderId", facts.order).integer("orderUpdateId", facts.update).text("lastNodeId", facts.node);
        message.integer("lastNodeSequenceId", facts.sequence).flag("driving", facts.is_driving);
        message.json("nodeStates", facts.nodes).json("edgeStates", "[]").json("actionStates", facts.actions);
        message.json("errors", facts.errors).text("operatingMode", facts.mode).json("safetyState", facts.safety);
        if (facts.x) {
            MessageWriter position = MessageWriter().number("x", *facts.x).number("y", 0);
            message.json("agvPosition", position.number("theta", 0.25).text("mapId", "m").line());
        }
        if (facts.is_paused) {
            message.flag("paused", *facts.is_paused);
        }
        // With no level it has zeros, as ROS fills them in.
        MessageWriter battery = MessageWriter().number("batteryCharge", facts.battery.value_or(0));
        battery.number("batteryVoltage", facts.battery ? 24 : 0).flag("charging", facts.is_charging);
        return packet("state", message.json("batteryState", battery.line()).line());
    }
    std::string packet(const std::string& topic, const std::string& text, std::size_t dropped_bytes = 0) {
        vehicle_.handle(now_,
                        {UplinkEvent::Kind::packet, {settings_.vehicles.front().topic(topic), text, dropped_bytes}});
        return pass(0);
    }
    // Lets `seconds` pass, and sends this vehicle state after each second.
    std::string stay(int seconds, const Facts& facts) {
        std::string sent;
        for (int second = 0; second < seconds; ++second) {
            sent += pass(1);
            sent += state(facts);
        }
        return sent;
    }
    // Lets `seconds` pass, and sends this vehicle state only on request. Returns the number of requests.
    int answer_requests(int seconds, const Facts& facts) {
        const int before = state_requests;
        for (int half = 0; half < 2 * seconds; ++half) {
            const int asked = state_requests;
            pass(0.5);
            if (state_requests > asked) {
                state(facts);
            }
        }
        return state_requests - before;
    }

    std::string pass(double seconds) {
        vehicle_.advance(now_ += dispatcher::wall_span(seconds));
        std::string sent;
        for (const Packet& each : vehicle_.take_packets()) {
            sent += note(each);
        }
        for (const dispatcher::Outgoing& outgoing : vehicle_.client().take_outgoing()) {
            const dispatcher::MessageReader message(outgoing.line);
            if (message.text("type") == "health") {
                health = outgoing.line;
                continue;
            }
            sent += message.text("type") + (message.has("reason") ? ": " + message.text("reason") : "");
            sent += message.has("message") ? ": " + message.text("message") : "";
            sent += message.has("age") ? " aged " + message.word("age").value() + ';' : ";";
        }
        return sent;
    }

    // Returns an `actionStates` array with the last instant action of this type.
    std::string listing(const std::string& type, const std::string& status, const std::string& result = "") const {
        dispatcher::MessageWriter entry;
        entry.text("actionId", action_ids.at(type)).text("actionStatus", status);
        entry.text(settings_.vehicles.front().dialect.has_v3_format ? "actionResult" : "resultDescription", result);
        return '[' + entry.line() + ']';
    }

    std::string hello;
    std::string with_hello;
    std::string on_welcome;
    std::string health;
    std::string last_packet;
    std::map<std::string, std::string> action_ids;  // The id of the last instant action, by type.
    int state_requests = 0;

private:
    std::string note(const Packet& sent) {
        if (sent.topic.ends_with("/order")) {
            last_packet = sent.text;
            return "order;";
        }
        const SourceText source("packet", sent.text);
        const JsonDocument document(source);
        const JsonValue action = document.root().members().back().items().front();
        const std::string type = action.text_or_empty("actionType");
        action_ids[type] = action.text_or_empty("actionId");
        if (type == "stateRequest") {
            ++state_requests;
            return "";
        }
        last_packet = sent.text;
        return type + ';';
    }

    Settings settings_;
    Occupancy occupancy_{settings_};
    Vehicle vehicle_;
    WallTime now_ = std::chrono::hours(1);
};

inline constexpr const char* first_drive = "leeway.today.1.2.0.0";
inline constexpr const char* first_lift = "leeway.today.1.0.2.0";
inline constexpr const char* on_the_way = R"([{"nodeId":"b"}])";

// Returns the `actionStates` array of the first lift.
inline std::string lift_states(const std::string& first, const std::string& second) {
    const std::string order = first_lift;
    return R"([{"actionId":")" + order + R"(.0","actionType":"lift","actionStatus":")" + first + R"("},{"actionId":")" +
           order + R"(.1","actionStatus":")" + second + R"("}])";
}

// Returns an `errors` array with one warning, which has at most one reference.
inline std::string error_on(const std::string& key, const std::string& value, const std::string& type = "orderError") {
    const std::string reference = R"({"referenceKey":")" + key + R"(","referenceValue":")" + value + R"("})";
    return R"([{"errorType":")" + type + R"(","errorLevel":"WARNING","errorReferences":[)" +
           (key.empty() ? "" : reference) + "]}]";
}

}  // namespace leeway::bridges::vda
