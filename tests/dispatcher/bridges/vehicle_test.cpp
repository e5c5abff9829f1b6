// Tests of an order's life cycle that the virtual vehicles of tests/live cannot be made to perform on cue.

#include "catch.h"
#include "vehicle_rig.h"

namespace leeway::bridges::vda {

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
               has_text(R"("nodeId":"leeway-here","sequenceId":0,"released":true,"nodePosition":{"x":4.0,)"));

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
    CHECK(rig.state({}) == "failed: the vehicle has not taken the order; it gives no reason, so check its dialect;");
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
    Rig rig;
    rig.dispatch(1, "lift", {"x\"y", "b"});
    CHECK_THAT(rig.last_packet, has_text(R"([{"key":"to","value":1.5},{"key":"note","value":"{ant: x\"y"}])"));
    CHECK(rig.state({.order = first_lift, .actions = lift_states("WAITING", "WAITING")}) == "started;");
    CHECK(rig.state({.order = first_lift, .actions = lift_states("FAILED", "RUNNING")}) == "cancelOrder;");
    CHECK(rig.state({.order = first_lift, .actions = lift_states("FAILED", "FAILED")}) ==
          "failed: the vehicle's lift has failed;");
}

TEST_CASE("a new bridge takes its memory from the vehicle, and claims none if that has none") {
    Rig rig({first_drive, 0, "A", 5, on_the_way});
    CHECK_THAT(rig.hello, has_text(R"("run":"today","running":[1],"ended":[])"));
    CHECK(rig.state({first_drive, 2, "b", 10}) == "finished;");
    CHECK_THAT(Rig({first_drive, 2, "b", 10}).hello, has_text(R"("running":[1],"ended":[1])"));
    CHECK_THAT(Rig({GENERATE("", "leeway.x", "somebody.today.1.2.0.0")}).hello, !has_text("running"));
}

TEST_CASE("a vehicle that is silent is away, and a state that cannot be read is passed over") {
    Rig rig;
    CHECK(rig.packet("state", GENERATE("", "[]", "{\"orderId\": 3}", "\xff\xfe")).empty());
    CHECK(rig.pass(40) == "bye: the vehicle has sent no state for 40 s;");
}

TEST_CASE("a pause that a new bridge finds is lifted only after a pause of the run") {
    const Facts paused{.order = first_drive, .nodes = on_the_way, .is_paused = true};
    Rig rig(paused);
    CHECK_THAT(rig.state(paused), !has_text("alert"));
    CHECK_THAT(rig.pause(false), has_text("alert") && !has_text("stopPause"));
    CHECK(rig.state(paused).empty());
    CHECK(rig.hear(R"({"type":"paused","paused":true})").empty());
    CHECK(rig.hear(R"({"type":"paused","paused":false})") == "stopPause;");
}

TEST_CASE("a fault in the configuration is named with its place, or fails the action that meets it") {
    CHECK_THROWS_WITH(settings_of({R"("version": "1.1.0",)"}),
                      has_text("config:1:") && has_text("expected 2.0.0, 2.1.0 or 3.0.0"));
    CHECK_THROWS_WITH(settings_of({.goal = GENERATE("{to}", "{0}", "{3")}),
                      has_text("config:6:") && has_text("expected a blank"));
    CHECK(Rig().dispatch(1, "drive", {"ant", "a", "moon"}) == "failed: the configuration has no place 'moon';");
    CHECK(Rig().dispatch(1, "drive", {"ant"}) == "failed: the configuration asks for its argument 2, and it has 1;");
}

TEST_CASE("a rejection counts at once, also with no reference to the order, and is given in the vehicle's words") {
    const auto [errors, words] = GENERATE(table<std::string, std::string>({
        {error_on("", "", "validationError"), "validationError;"},
        {error_on("", "", "validationOrder"), "validationOrder;"},
        {error_on("", "", "VALIDATION_ERROR"), "VALIDATION_ERROR;"},
        {error_on("nodeId", "b"), "orderError (nodeId b);"},
        {error_on("actionId", std::string(first_drive) + ".0", "tooHigh"), "tooHigh (actionId leeway."},
        {error_on("order_id", first_drive, "orderUpdateError"), "orderUpdateError;"},
        {error_on("node_id", "A", "noRouteError"), "noRouteError (node_id A);"},
        {error_on("Error", "not a string", "validationError"), "validationError (Error not a string);"},
    }));
    Rig rig({"older"});
    rig.drive(1);
    CHECK_THAT(rig.state({.order = "older", .errors = errors}),
               has_text("failed: the vehicle has rejected the order: " + words));
}

TEST_CASE("a new warning about something else is no rejection") {
    Rig rig;
    rig.drive(1);
    CHECK(rig.state({.errors = GENERATE(error_on("", "", "batteryLow"), error_on("node_id", "b", ""),
                                        error_on("order_id", "another"), error_on("headerId", "7"),
                                        error_on("topic", "instantActions", "validationError"),
                                        error_on("actionId", "leeway-n-0"))})
              .empty());
    CHECK(rig.state({.order = first_drive, .nodes = on_the_way}) == "started;");
}

TEST_CASE("a second rejection in the same words counts if it is listed twice, and else is quoted in the end") {
    const std::string once = error_on("", "", "validationError");
    Rig rig({.errors = once});
    rig.drive(1);
    SECTION("twice") {
        CHECK_THAT(rig.state({.errors = once.substr(0, once.size() - 1) + ',' + once.substr(1)}),
                   has_text("has rejected the order"));
    }
    SECTION("once") {
        CHECK_THAT(rig.stay(13, {.errors = once}),
                   has_text("failed: the vehicle has not taken the order; it still reports validationError;"));
    }
}

TEST_CASE("a vehicle that is still closing its last order gets the next one again, but not for long") {
    Facts done{.order = first_lift, .actions = lift_states("FINISHED", "FINISHED")};
    Rig rig;
    rig.lift(1);
    CHECK(rig.state(done) == "started;finished;");
    rig.acknowledge();
    rig.drive(2);
    const std::string conflict = error_on("orderId", "leeway.today.2.2.0.0", "orderUpdateError");
    done.errors = conflict;
    CHECK(rig.stay(4, done) == "order;order;order;order;");
    done.errors = conflict.substr(0, conflict.size() - 1) + ',' + conflict.substr(1);
    CHECK_THAT(rig.state(done), has_text("has rejected the order: orderUpdateError"));
}

TEST_CASE("a retry with no positions to go by begins at the last node, if that is on the route") {
    const auto first_node = [](const Facts& facts, const std::string& goal) {
        Rig rig(facts);
        rig.drive(1, goal);
        const SourceText source("order", rig.last_packet);
        const JsonDocument order(source);
        const JsonValue node = order.find("/nodes/0").value();
        return node.text_or_empty("nodeId") + " within " +
               std::string(node.member("nodePosition").member("allowedDeviationXY").as_decimal());
    };
    CHECK(first_node({.node = "b", .x = std::nullopt}, "c") == "b within 0.5");
    CHECK(first_node({.node = "b", .x = 10}, "tag") == "b within 0.5");
    CHECK(first_node({.node = "elsewhere", .x = std::nullopt}, "c") == "A within 0.5");
    // Only a vehicle that was stopped may have gone past its last node.
    CHECK(first_node({"leeway.old.1.4.0.0", 2, "b", 13}, "tag") == "b within 3.5");
    CHECK(first_node({"leeway.old.1.2.0.0", 2, "b", 13}, "tag") == "b within 0.5");
}

TEST_CASE("no node has an empty id") {
    Rig located({.node = "", .x = 3});
    CHECK(located.lift(1) == "order;");
    CHECK_THAT(located.last_packet, has_text(R"("nodeId":"leeway-here")") && has_text(R"("x":3.0)"));
    CHECK(Rig({.node = "", .x = std::nullopt}).lift(1) ==
          "failed: its order has no 'route', and the vehicle reports neither a last node nor a position;");
    CHECK_THAT(Rig().drive(1, "blank"), has_text("failed: the place 'blank' has an empty 'node'"));
}

TEST_CASE("a theta beyond pi is brought into range") {
    Rig rig;
    rig.drive(1, "turned");
    const SourceText source("order", rig.last_packet);
    CHECK(JsonDocument(source).find("/nodes/1/nodePosition/theta")->as_number() == Approx(-1.5707963));
}

TEST_CASE("a vehicle that is found charging is told to stop before it gets an order") {
    Rig rig({.is_charging = true});
    CHECK(rig.pass(1).empty());
    CHECK(rig.drive(1) == "stopCharging;");
    SECTION("it stops") {
        CHECK(rig.stay(2, {.actions = rig.listing("stopCharging", "RUNNING"), .is_charging = true}).empty());
        CHECK(rig.state({.actions = rig.listing("stopCharging", "RUNNING")}).empty());
        CHECK(rig.state({.actions = rig.listing("stopCharging", "FINISHED")}) == "order;");
    }
    SECTION("it cannot") {
        CHECK_THAT(rig.state({.actions = rig.listing("stopCharging", "FAILED", "plug stuck"), .is_charging = true}),
                   has_text("failed: the vehicle is still charging: its stopCharging has failed (plug stuck);") &&
                       !has_text("order;"));
    }
    SECTION("it does not answer") {
        CHECK_THAT(rig.stay(10, {.is_charging = true}),
                   has_text("failed: the vehicle is still charging: it has not carried out stopCharging;") &&
                       !has_text("order;"));
    }
}

TEST_CASE("a charge allows for a state whose battery lags, and lasts until its level") {
    Facts facts{.order = "leeway.today.1.0.1.90",
                .actions = R"([{"actionId":"leeway.today.1.0.1.90.0","actionStatus":"FINISHED"}])"};
    Rig rig;
    rig.dispatch(1, "charge", {"ant"});
    CHECK(rig.state(facts) == "started;");
    SECTION("it charges") {
        facts.battery = 50;
        facts.is_charging = true;
        const int requests = rig.answer_requests(120, facts);
        CHECK((requests > 4 && requests < 10));
        facts.battery = 90;
        CHECK(rig.state(facts) == "stopCharging;reading;");
        facts.is_charging = false;
        CHECK(rig.state(facts) == "finished;reading;");
    }
    SECTION("it never does") {
        CHECK_THAT(rig.stay(3, facts), has_text("failed: the vehicle has stopped charging"));
    }
}

TEST_CASE("few states are asked for, since each request stays in the state") {
    const Facts driving{.order = first_drive, .nodes = on_the_way};
    Rig rig;
    rig.drive(1);
    SECTION("one shows that the order is taken, and then one is asked for only before the silence runs out") {
        CHECK(rig.answer_requests(30, driving) == 1);
        CHECK(rig.answer_requests(70, driving) == 3);
    }
    SECTION("the gaps grow while none comes") {
        rig.packet("connection", R"({"connectionState":"CONNECTIONBROKEN"})");
        for (int second = 0; second < 60; ++second) {
            rig.pass(1);
        }
        CHECK(rig.state_requests == 6);
    }
}

TEST_CASE("an order does not follow a request for a state that may still be running") {
    Rig rig({.battery = 80});
    REQUIRE(rig.state_requests == 1);
    CHECK(rig.drive(1).empty());
    CHECK(rig.state({.battery = 80}) == "order;reading;");
}

}  // namespace leeway::bridges::vda
