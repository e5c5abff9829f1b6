// Vehicles that may get no order, change their mode, or do not stop when they are told to.

#include "catch.h"
#include "vehicle_rig.h"

namespace leeway::bridges::vda {
namespace {

constexpr const char* dirty_scanner = R"([{"errorType":"laser","errorDescription":"dirty","errorLevel":"FATAL"}])";
constexpr const char* violated_field = R"({"eStop":"NONE","fieldViolation":true})";

}  // namespace

TEST_CASE("every trouble that arose while the dispatcher was away is alerted at the welcome, if it still holds") {
    Rig rig;
    rig.cut();
    rig.state({.safety = R"({"eStop":"REMOTE"})"});
    rig.state({.errors = dirty_scanner, .mode = "MANUAL"});
    CHECK_THAT(rig.join(),
               has_text("needs help: laser: dirty") && has_text("is in MANUAL mode") && !has_text("emergency"));
    CHECK_THAT(rig.with_hello, !has_text("alert"));
}

TEST_CASE("no order goes to a vehicle that is unsafe, and the dispatcher hears why") {
    const auto [facts, alert, health] = GENERATE(table<Facts, std::string, std::string>({
        {{.errors = dirty_scanner}, "needs help: laser: dirty", R"("fatal_errors":["laser: dirty"])"},
        {{.mode = "MANUAL"}, "is in MANUAL mode", R"("mode":"MANUAL")"},
        {{.mode = "SERVICE"}, "is in SERVICE mode", R"("mode":"SERVICE")"},
        {{.mode = "TEACHIN"}, "is in TEACHIN mode", R"("mode":"TEACHIN")"},
        {{.safety = R"({"eStop":"MANUAL"})"}, "emergency stop is active (MANUAL)", R"("emergency_stop":"MANUAL")"},
        {{.safety = R"({"eStop":"AUTOACK"})"}, "emergency stop is active", R"("emergency_stop":"AUTOACK")"},
        {{.safety = R"({"eStop":true})"}, "emergency stop is active", R"("emergency_stop":"ACTIVE")"},
        {{.safety = violated_field}, "protective field is violated", R"("field_violation":true)"},
    }));
    Rig rig(facts);
    CHECK_THAT(rig.on_welcome + rig.drive(1), has_text(alert) && !has_text("order;"));
    CHECK_THAT(rig.health, has_text(health) && has_text(R"("ready":false)"));
    CHECK(rig.stay(5, facts).empty());
    CHECK_THAT(rig.state({}), has_text("bye: ") && !has_text("order;"));
    rig.join();
    CHECK(rig.drive(1) == "order;");
    CHECK_THAT(rig.health, has_text(R"("ready":true)") && !has_text(health));
}

TEST_CASE("a warning holds nothing back, and a passing field violation shows only in the health") {
    Rig rig({.errors = error_on("", "", "serviceDue"), .mode = "SEMIAUTOMATIC", .safety = R"({"eStop":"none"})"});
    CHECK_THAT(rig.health, has_text(R"("errors":["serviceDue"])"));
    CHECK(rig.drive(1) == "order;");
    CHECK(rig.state({.order = first_drive, .nodes = on_the_way, .safety = violated_field}) == "started;");
    CHECK_THAT(rig.health, has_text(R"("field_violation":true)") && has_text(R"("ready":true)"));
    CHECK_THAT(rig.state({.order = first_drive, .sequence = 2, .node = "b", .safety = violated_field}),
               has_text("finished;"));
    CHECK_THAT(rig.health, has_text(R"("ready":false)"));
}

TEST_CASE("an action that was held for a moment goes back to the dispatcher, and one that is cancelled never begins") {
    Rig rig({.errors = dirty_scanner});
    rig.drive(1);
    SECTION("held") {
        CHECK_THAT(rig.state({}), has_text("bye: the vehicle takes orders again") && !has_text("order;"));
        CHECK(rig.join().empty());
        CHECK_THAT(rig.hello, has_text(R"("running":[])"));
        CHECK(rig.drive(1) == "order;");
    }
    SECTION("cancelled") {
        CHECK(rig.cancel() == "cancelled;");
        CHECK(rig.state({}).empty());
    }
}

TEST_CASE("an order is not repeated once the vehicle has become unsafe") {
    Rig rig;
    rig.drive(1);
    rig.state({.errors = dirty_scanner});
    CHECK(rig.stay(3, {}) == "failed: the vehicle has not taken the order; the vehicle needs help: laser: dirty;");
}

TEST_CASE("an order outlasts an emergency stop, and can be cancelled during it") {
    const Facts stopped{.order = first_drive, .nodes = on_the_way, .safety = R"({"eStop":"REMOTE"})"};
    Rig rig;
    rig.drive(1);
    CHECK(rig.state(stopped) == "started;alert: the vehicle's emergency stop is active (REMOTE);");
    SECTION("lifted") {
        CHECK(rig.state({first_drive, 2, "b", 10}) == "finished;");
    }
    SECTION("cancelled") {
        CHECK(rig.cancel() == "cancelOrder;");
    }
}

TEST_CASE("MANUAL ends an order at once, whatever the vehicle leaves of it, and is given as the reason") {
    Rig rig;
    rig.lift(1);
    rig.state({.order = first_lift, .actions = lift_states("RUNNING", "WAITING")});
    Facts facts =
        GENERATE(Facts{}, Facts{first_lift}, Facts{.order = first_lift, .actions = lift_states("FAILED", "FAILED")});
    facts.mode = "MANUAL";
    CHECK(
        rig.state(facts) ==
        "unknown: the vehicle went into MANUAL mode, which has ended its order;alert: the vehicle is in MANUAL mode;");
    facts.mode = "AUTOMATIC";
    CHECK(rig.stay(5, facts).empty());
}

TEST_CASE("an order that survives MANUAL is cancelled afterwards, and one that was complete stays so") {
    Rig rig;
    rig.drive(1);
    SECTION("it was never seen to be taken") {
        CHECK_THAT(rig.state({.mode = "MANUAL"}), has_text("unknown: ") && has_text("went into MANUAL mode"));
    }
    SECTION("it survives") {
        CHECK_THAT(rig.state({.order = first_drive, .nodes = on_the_way, .mode = "MANUAL"}),
                   has_text("unknown: ") && !has_text("cancelOrder"));
        CHECK(rig.state({.order = first_drive, .nodes = on_the_way}) == "cancelOrder;");
    }
    SECTION("it was complete") {
        CHECK_THAT(rig.state({.order = first_drive, .sequence = 2, .node = "b", .mode = "MANUAL"}),
                   has_text("finished;"));
    }
}

TEST_CASE("an order may outlast SERVICE, and if it does not, the mode is the reason") {
    Rig rig;
    rig.drive(1);
    CHECK(rig.state({.order = first_drive, .nodes = on_the_way, .mode = "SERVICE"}) ==
          "started;alert: the vehicle is in SERVICE mode;");
    SECTION("it goes on") {
        CHECK(rig.state({.order = first_drive, .nodes = on_the_way}).empty());
        CHECK(rig.state({}) == "unknown: the vehicle has restarted;");
    }
    SECTION("it is gone") {
        CHECK(rig.state({GENERATE("", first_drive)}) ==
              "unknown: the vehicle went into SERVICE mode, which has ended its order;");
    }
}

TEST_CASE("actions that leave the state without an end make the outcome unknown, and those with one still count") {
    Rig rig;
    rig.lift(1);
    rig.state({.order = first_lift, .actions = lift_states("FINISHED", "RUNNING")});
    SECTION("without") {
        CHECK(rig.state({first_lift}).empty());
        CHECK_THAT(rig.stay(3, {first_lift}), has_text("unknown: the vehicle has dropped the order's actions"));
    }
    SECTION("with") {
        CHECK(rig.state({.order = first_lift,
                         .actions = R"([{"actionId":"leeway.today.1.0.2.0.1","actionStatus":"FINISHED"}])"}) ==
              "finished;");
    }
}

TEST_CASE("a vehicle that is not in an automatic mode is sent nothing at all") {
    const Facts facts{.order = first_drive, .nodes = on_the_way, .mode = GENERATE("MANUAL", "SERVICE", "TEACHIN")};
    Rig rig;
    rig.drive(1);
    rig.state(facts);
    rig.last_packet.clear();
    rig.cancel();
    rig.pause(true);
    rig.stay(5, facts);
    CHECK(rig.answer_requests(100, facts) == 0);
    rig.packet("connection", R"({"connectionState":"ONLINE"})");
    CHECK(rig.state_requests == 0);
    CHECK(rig.last_packet.empty());
}

TEST_CASE("a pause that does not take is a warning, and is not sent again each second") {
    Rig rig;
    CHECK(rig.pause(true) == "startPause;");
    SECTION("FAILED") {
        const Facts failed{.actions = rig.listing("startPause", "FAILED", "key switch")};
        CHECK(rig.state(failed) == "alert: the vehicle is not paused: its startPause has failed (key switch);");
        CHECK(rig.stay(29, failed).empty());
        CHECK(rig.stay(1, failed) == "startPause;");
    }
    SECTION("refused by an error alone") {
        CHECK(rig.state({.errors = error_on("actionId", rig.action_ids.at("startPause"), "unsupported")}) ==
              "alert: the vehicle is not paused: its startPause has failed (unsupported);");
    }
    SECTION("left WAITING") {
        CHECK(rig.stay(60, {.actions = rig.listing("startPause", "WAITING")}) ==
              "alert: the vehicle is not paused: it has not carried out startPause;");
        CHECK(rig.pause(false) == "stopPause;");
        CHECK(rig.stay(10, {.actions = rig.listing("stopPause", "WAITING")}).empty());
        CHECK(rig.drive(1) == "order;");
    }
    SECTION("lost") {
        CHECK(rig.stay(1, {}) == "startPause;");
        CHECK(rig.stay(10, {.is_paused = true}).empty());
        CHECK(rig.state({}) == "startPause;");
    }
    SECTION("FINISHED by a vehicle that leaves out `paused`") {
        CHECK(rig.stay(60, {.actions = rig.listing("startPause", "FINISHED"), .is_paused = std::nullopt}).empty());
        CHECK(rig.pause(false) == "stopPause;");
    }
}

TEST_CASE("a pause that cannot be lifted is a warning too") {
    Rig rig;
    rig.pause(true);
    rig.state({.is_paused = true});
    CHECK(rig.pause(false) == "stopPause;");
    CHECK(rig.stay(5, {.actions = rig.listing("stopPause", "FAILED", "button"), .is_paused = true}) ==
          "alert: the vehicle is still paused: its stopPause has failed (button);");
}

TEST_CASE("a cancel goes by its own state, and is repeated only if it was lost") {
    Facts facts{.order = first_drive, .nodes = on_the_way, .is_driving = true};
    Rig rig;
    rig.drive(1);
    rig.state(facts);
    CHECK(rig.cancel() == "cancelOrder;");
    SECTION("FINISHED, with the nodes kept") {
        facts.actions = rig.listing("cancelOrder", "RUNNING");
        CHECK(rig.stay(5, facts).empty());
        facts.actions = rig.listing("cancelOrder", "FINISHED");
        CHECK(rig.state(facts) == "cancelled;");
        rig.acknowledge();
        CHECK(rig.stay(5, facts).empty());
        CHECK(rig.drive(2) == "order;");
    }
    SECTION("FAILED, while the vehicle drives on") {
        facts.actions = rig.listing("cancelOrder", "FAILED", "in a lift");
        CHECK(rig.stay(5, facts) == "alert: the vehicle has not stopped: its cancelOrder has failed (in a lift);");
    }
    SECTION("an earlier one is FINISHED") {
        facts.actions = R"([{"actionId":"earlier","actionType":"cancelOrder","actionStatus":"FINISHED"}])";
        CHECK(rig.stay(1, facts) == "cancelOrder;");
    }
    SECTION("no state comes") {
        CHECK(rig.pass(2).empty());
        CHECK_THAT(rig.pass(1), has_text("cancelOrder;"));
    }
}

TEST_CASE("a cancel is not confirmed while an action of the order still runs") {
    Rig rig;
    rig.lift(1);
    rig.state({.order = first_lift, .actions = lift_states("RUNNING", "WAITING")});
    rig.cancel();
    rig.state({.order = first_lift, .actions = lift_states("RUNNING", "FAILED")});
    std::string both = lift_states("RUNNING", "FAILED");
    both.back() = ',';
    CHECK(rig.state({.order = first_lift, .actions = both + rig.listing("cancelOrder", "FINISHED").substr(1)}).empty());
    CHECK(rig.state({.order = first_lift, .actions = lift_states("FAILED", "FAILED")}) == "cancelled;");
}

TEST_CASE("a state that cannot be read may hide a fatal error, so the order waits for the next") {
    Rig rig;
    rig.packet("state", R"({"orderId":"","errors":[{"errorLevel":"FATAL"}]})");
    CHECK(rig.drive(1).empty());
    CHECK(rig.state_requests == 1);
    CHECK(rig.state({.errors = R"([{"errorType":"door","errorLevel":"fatal","errorReferences":[
        {"referenceKey":"open","referenceValue":true},{"referenceKey":"ids","referenceValue":[1]}]}])"}) ==
          "alert: the vehicle needs help: door;");
    CHECK_THAT(rig.state({}), has_text("bye: "));
    rig.join();
    CHECK(rig.drive(1) == "order;");
}

TEST_CASE("a state that is too large to read is named with its size, and the one before no longer counts") {
    Rig rig;
    CHECK(rig.packet("state", "", 20'000'000) ==
          "bye: the vehicle's state has 20000000 bytes, and the bridge reads at most 16777216;");
    rig.state({});
    rig.join();
    CHECK(rig.drive(1) == "order;");
}

}  // namespace leeway::bridges::vda
