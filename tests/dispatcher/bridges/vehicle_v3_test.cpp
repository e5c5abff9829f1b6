// What version 3.0 of VDA 5050 changes for a master control. Sections are those of that version.

#include "catch.h"
#include "vehicle_rig.h"

namespace leeway::bridges::vda {
namespace {

constexpr const char* v3_node_ahead = R"([{"nodeId":"b","sequenceId":2,"released":true}])";

Facts v3_under_way() {
    return {.order = first_drive, .x = 4, .nodes = v3_node_ahead};
}

std::string v3_error(const std::string& type, const std::string& level) {
    return R"([{"errorType":")" + type + R"(","errorLevel":")" + level + R"("}])";
}

std::string ended_instant_actions(int count) {
    dispatcher::JsonList list;
    for (int index = 0; index < count; ++index) {
        list.json(R"({"actionId":"old-)" + std::to_string(index) + R"(","actionStatus":"FINISHED"})");
    }
    return list.line();
}

}  // namespace

TEST_CASE("3.0: a vehicle's dialect or version overrules the section's other major version") {
    const auto spoken = [](const Setup& setup) {
        const Dialect dialect = settings_of(setup).vehicles.front().dialect;
        return dialect.version + ' ' + dialect.prefix + (dialect.has_v3_format ? " new" : " old");
    };
    CHECK(spoken(in_dialect("3.0")) == "3.0.0 vda5050/v3 new");
    CHECK(spoken({R"("version": "3.0.1",)"}) == "3.0.1 vda5050/v3 new");
    CHECK(spoken({R"("version": "2.1.0",)", R"("dialect": "3.0",)"}) == "3.0.0 vda5050/v3 new");
    CHECK(spoken({R"("dialect": "nvidia",)", R"("version": "3.0",)"}) == "3.0.0 vda5050/v3 new");
    CHECK(spoken({R"("dialect": "3.0",)", R"("version": "2.1.0",)"}) == "2.1.0 uagv/v2 old");
    CHECK(spoken({R"("version": "3.0.0",)", R"("dialect": "inorbit",)"}) == "2.0.0 uagv/v1 old");
    CHECK_THROWS_WITH(spoken({R"("dialect": "2.1", "version": "3.0.0",)"}),
                      has_text("config:1:") && has_text("'2.1' is of another major version"));
    CHECK_THROWS_WITH(spoken({R"("version": "3.1.0",)"}), has_text("expected 2.0.0, 2.1.0 or 3.0.0"));
}

TEST_CASE("3.0: timestamps have milliseconds") {
    const std::chrono::system_clock::time_point time(std::chrono::microseconds(1'987'654));
    CHECK(write_timestamp(time, {}) == "1970-01-01T00:00:01.98Z");
    CHECK(write_timestamp(time, {.has_v3_format = true}) == "1970-01-01T00:00:01.987Z");
}

TEST_CASE("3.0: a state is read by its new names") {
    const auto read = [](const std::string& localized) {
        return read_state(R"({"orderId":"o","orderUpdateId":3,"lastNodeId":"a","lastNodeSequenceId":4,"edgeStates":[],
            "nodeStates":[{"nodeId":"b","sequenceId":6,"released":false}],"loads":[{}],
            "actionStates":[{"actionId":"1","actionStatus":"FAILED","actionResult":"empty"}],
            "powerSupply":{"stateOfCharge":42,"charging":true},
            "safetyState":{"activeEmergencyStop":"REMOTE","fieldViolation":false},
            "mobileRobotPosition":{"x":1,"y":2,"theta":0,"mapId":"m","localized":)" +
                              localized + "}}",
                          {.has_v3_format = true}, {});
    };
    const State state = read("true");
    CHECK(state.update_id == 3);
    CHECK(state.nodes_left.at(0).sequence == 6);
    CHECK_FALSE(state.nodes_left.at(0).is_released);
    CHECK(state.is_loaded == true);
    CHECK(state.actions.at(0).result == "empty");
    CHECK(state.battery == 42.0);
    CHECK(state.is_charging);
    CHECK(state.emergency_stop == "REMOTE");
    CHECK(state.position.value().y == 2);
    CHECK_FALSE(read("false").position);
}

TEST_CASE("3.0: a state of the other major version is not read, since it would hide an emergency stop") {
    CHECK_THROWS_WITH(read_state(v3_state({}), {}, {}), has_text("check the vehicle's dialect"));
    CHECK_THROWS_WITH(read_state(R"({"safetyState":{"eStop":"MANUAL"}})", {.has_v3_format = true}, {}),
                      has_text("check the vehicle's dialect"));
}

TEST_CASE("3.0: no instant action blocks, and a cancel names its order") {
    Rig rig({}, in_dialect("3.0"));
    rig.drive(1);
    Facts facts = v3_under_way();
    CHECK(rig.state(facts) == "started;");
    CHECK(rig.cancel() == "cancelOrder;");
    CHECK(rig.last_packet == R"({"headerId":0,"timestamp":"now","version":"3.0.0","manufacturer":"acme",)"
                             R"("serialNumber":"1","actions":[{"actionId":"leeway-n-0","actionType":"cancelOrder",)"
                             R"("blockingType":"NONE","actionParameters":[{"key":"orderId","value":")" +
                                 std::string(first_drive) + R"("}]}]})");
    facts.instant_actions = rig.listing("cancelOrder", "RUNNING");
    CHECK(rig.stay(5, facts).empty());
    facts.instant_actions = rig.listing("cancelOrder", "FINISHED");
    CHECK(rig.state(facts) == "cancelled;");
}

TEST_CASE("3.0: a failed instant action is reported in the vehicle's words") {
    Rig rig({}, in_dialect("3.0"));
    CHECK(rig.pause(true) == "startPause;");
    CHECK(rig.state({.instant_actions = rig.listing("startPause", GENERATE("FAILED", "RETRIABLE"), "key switch")}) ==
          "alert: the vehicle is not paused: its startPause has failed (key switch);");
}

TEST_CASE("3.0: ended instant actions are cleared") {
    Rig rig({}, in_dialect("3.0"));
    const Facts crowded{.instant_actions = ended_instant_actions(4)};
    SECTION("once there are four") {
        CHECK(rig.state({.instant_actions = ended_instant_actions(3)}).empty());
        CHECK(rig.state(crowded) == "clearInstantActions;");
        CHECK(rig.stay(5, {.instant_actions = rig.listing("clearInstantActions", "FINISHED")}).empty());
        CHECK(rig.state(crowded) == "clearInstantActions;");
    }
    SECTION("or the vehicle has no room") {
        CHECK(rig.state({.errors = v3_error("INSTANT_ACTION_STATES_FULL", "URGENT"),
                         .instant_actions = ended_instant_actions(2)}) == "clearInstantActions;");
    }
    SECTION("ever more seldom, if that has no effect") {
        CHECK(rig.stay(7, crowded) == "clearInstantActions;clearInstantActions;clearInstantActions;");
    }
    SECTION("but not while a command's end is awaited") {
        rig.pause(true);
        CHECK(rig.state(crowded).empty());
    }
    SECTION("nor in a mode that forbids it") {
        CHECK(rig.state({.mode = "INTERVENED", .instant_actions = crowded.instant_actions}) ==
              "alert: the vehicle is in INTERVENED mode;");
    }
}

TEST_CASE("3.0: an action that waits for a retry is cancelled, and fails") {
    Rig rig({}, in_dialect("3.0"));
    rig.lift(1);
    CHECK(rig.state({.order = first_lift, .actions = lift_states("RETRIABLE", "WAITING")}) == "cancelOrder;started;");
    CHECK(rig.state({.order = first_lift,
                     .actions = lift_states("FAILED", "FAILED"),
                     .instant_actions = rig.listing("cancelOrder", "FINISHED")}) ==
          "failed: the vehicle's lift has failed;");
}

TEST_CASE("3.0: an urgent error stops nothing, and a critical one ends the order but not the next") {
    Rig rig({}, in_dialect("3.0"));
    rig.drive(1);
    Facts facts = v3_under_way();
    facts.errors = v3_error("BATTERY_LOW", "URGENT");
    CHECK(rig.state(facts) == "started;");
    facts.errors = v3_error("NODE_UNREACHABLE", "CRITICAL");
    CHECK(rig.state(facts) == "cancelOrder;");
    facts.nodes = "[]";
    facts.instant_actions = rig.listing("cancelOrder", "FINISHED");
    CHECK(rig.state(facts) == "failed: the vehicle has given up the order: NODE_UNREACHABLE; it is at x 4.00, y 0.00;");
    rig.acknowledge();
    CHECK(rig.drive(2) == "order;");
}

TEST_CASE("3.0: a rejection is known by its name alone") {
    const std::string type = GENERATE("VALIDATION_FAILURE", "INVALID_ORDER_ACTION", "START_NODE_OUT_OF_RANGE",
                                      "NO_ROUTE_TO_TARGET", "OTHER_ORDER_ACTIVE", "UNKNOWN_MAP_ID");
    Rig rig({}, in_dialect("3.0"));
    rig.drive(1);
    CHECK(rig.state({.errors = v3_error("INVALID_INSTANT_ACTION", "WARNING")}).empty());
    CHECK_THAT(rig.state({.errors = v3_error(type, "WARNING")}),
               has_text("failed: the vehicle has rejected the order: " + type));
}

TEST_CASE("3.0: an intervention keeps the order, and allows a cancel but no pause") {
    Rig rig({}, in_dialect("3.0"));
    rig.drive(1);
    Facts facts = v3_under_way();
    facts.mode = "INTERVENED";
    CHECK(rig.state(facts) == "started;alert: the vehicle is in INTERVENED mode;");
    SECTION("it drives on afterwards") {
        CHECK(rig.state({first_drive, 2, "b", 10}) == "finished;");
    }
    SECTION("it is cancelled meanwhile") {
        CHECK(rig.pause(true).empty());
        CHECK(rig.cancel() == "cancelOrder;");
        facts.nodes = "[]";
        facts.instant_actions = rig.listing("cancelOrder", "FINISHED");
        CHECK(rig.state(facts) == "cancelled;");
    }
}

TEST_CASE("3.0: each mode that clears orders leaves the outcome unknown") {
    const std::string mode = GENERATE("MANUAL", "SERVICE", "TEACH_IN", "STARTUP");
    Rig rig({}, in_dialect("3.0"));
    rig.drive(1);
    Facts facts = v3_under_way();
    rig.state(facts);
    facts.mode = mode;  // The nodes may still be listed (section 6.6.7).
    CHECK_THAT(rig.state(facts), has_text("the vehicle went into " + mode + " mode, which has ended its order"));
}

TEST_CASE("3.0: while a vehicle starts up, its state may be incomplete, and its values do not count") {
    Rig rig({.battery = 80}, in_dialect("3.0"));
    CHECK(rig.packet("state", R"({"operatingMode":"STARTUP","powerSupply":{"stateOfCharge":3}})") ==
          "alert: the vehicle is in STARTUP mode;");
    CHECK(rig.drive(1).empty());
}

TEST_CASE("3.0: a vehicle that hibernates, or whose connection is broken, is away") {
    const auto [word, cause] = GENERATE(table<std::string, std::string>(
        {{"HIBERNATING", "the vehicle is hibernating"}, {"CONNECTION_BROKEN", "the vehicle's connection is broken"}}));
    Rig rig({}, in_dialect("3.0"));
    CHECK_THAT(rig.packet("connection", R"({"connectionState":")" + word + "\"}"), has_text(cause));
}

}  // namespace leeway::bridges::vda
