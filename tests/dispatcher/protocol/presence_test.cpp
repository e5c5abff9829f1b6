// Controllers that fall silent or lose track, and the clocks that a run can keep.

#include "catch.h"
#include "plant.h"

namespace leeway::dispatcher {

using namespace std::chrono_literals;

TEST_CASE("nothing is released to a silent controller, the others work on, and its next word frees it") {
    FakeLink link("0: (move r1 a b) [10]\n11: (hand r2 r2 a) [5]\n17: (move r2 a b) [10]\n28: (hand r2 r1 b) [5]");
    const ConnectionId first = link.drive("r1");
    const ConnectionId second = link.drive("r2");
    const ConnectionId watcher = link.watch();
    link.lines(second);
    link.lines(watcher);
    link.report(second, "finished", 2);
    link.wait(1);
    link.report(second, "finished", 3);
    link.lines(second);
    link.deliver({LinkEvent::Kind::silent, second, "3 pings went unanswered"});
    CHECK(link.heard(watcher) ==
          "warning controller: r2 has fallen silent (3 pings went unanswered) with nothing "
          "under way and 1 action to come");
    link.report(first, "finished", 1);
    link.wait(1);
    CHECK(link.heard(second).empty());
    link.deliver({LinkEvent::Kind::revived, second});
    CHECK(link.heard(second) == "dispatch 4 (hand r2 r1 b)");
}

TEST_CASE("a run whose only controller stays silent ends once the patience is used up") {
    FakeLink link(one_trip);
    const ConnectionId robot = link.drive("r1");
    link.deliver({LinkEvent::Kind::silent, robot, "no pongs"});
    link.wait(61);
    CHECK(link.record().done.value().reason == "at 60.000, no news came for 60 s: r1 is away");
}

TEST_CASE("one that was silent before the clock started gets nothing either") {
    FakeLink link(two_movers);
    const ConnectionId first = link.drive("r1");
    link.deliver({LinkEvent::Kind::silent, first, "no pongs"});
    CHECK_THAT(link.heard(link.drive("r2")), has_text("dispatch"));
    CHECK(link.heard(first) == "welcome");
}

TEST_CASE("a controller can say that an outcome is unknown, and an operator or a later report settles it") {
    FakeLink link(one_trip);
    const ConnectionId robot = link.drive("r1", R"("subscribe":true)");
    link.lines(robot);
    link.say(robot, R"({"type":"unknown","id":1,"reason":"the radio is down"})");
    CHECK_THAT(link.heard(robot), has_text("the outcome of (move r1 a b) is unknown, says r1: the radio is down"));
    if (GENERATE(true, false)) {
        link.say(robot, R"({"type":"settle","id":1,"outcome":"done"})");
        link.say(robot, R"({"type":"unknown","id":1})");
    } else {
        link.report(robot, "finished", 1);
    }
    CHECK_THAT(link.heard(robot), has_text("ack 1") && has_text("dispatch 2 (move r1 b c)"));
}

TEST_CASE("a controller that asks is told of pauses, also of one that began while it was away") {
    Plant plant(one_trip);
    CHECK(plant.join("r1", R"("pauses":true)") == "welcome | paused | dispatch 1 (move r1 a b)");
    FakeLink link(one_trip);
    const ConnectionId robot = link.drive("r1", R"("pauses":true)");
    link.say(robot, R"({"type":"pause"})");
    CHECK(link.lines(robot).back() == R"({"type":"paused","paused":true})");
    const ConnectionId again = link.drive("r1", R"("pauses":true,"running":[1])");
    CHECK(link.lines(again).back() == R"({"type":"paused","paused":true})");
    link.say(again, R"({"type":"resume"})");
    CHECK(link.lines(again).back() == R"({"type":"paused","paused":false})");
}

TEST_CASE("one run comes out the same under a real, a scaled and a stepped clock, whatever the date and the stamps") {
    const double speed = GENERATE(1, 100, 0);
    CAPTURE(speed);
    Plant plant(to_the_gate, speed == 0 ? 1 : speed, 60, {}, speed == 0);
    const auto go_to = [&](int time) {
        plant.now.clocks.utc -= 5h;
        CHECK(plant.wait(speed == 0 ? 24h : 0h).empty());
        return speed == 0 ? plant.say("r1", MessageWriter("time").integer("now", time).line())
                          : plant.wait(std::chrono::round<std::chrono::microseconds>(
                                wall_span((time - plant.time()) / speed)));
    };
    plant.join("r1", R"("subscribe":true)");
    plant.say("r1", R"({"type":"started","id":1,"time":-99999})");
    CHECK_THAT(go_to(10), !has_text("warning"));
    CHECK_THAT(go_to(12), has_text("warning overrun"));
    CHECK_THAT(plant.say("r1", R"({"type":"finished","id":1,"time":1e12})"), has_text("dispatch 2 (enter r1 b)"));
    go_to(22);
    CHECK_THAT(plant.report("r1", "finished", 2), has_text("done success"));
    CHECK(plant.server().record().makespan() == Time::whole(22));
}

TEST_CASE("an external clock says when it is next needed, never goes back, and stands still across a restart") {
    Plant plant(one_trip, 1, 60, {}, true);
    plant.join("r1");
    const auto answers =
        plant.session->take_turn(plant.now, std::array{plant.line("r1", R"({"type":"time","now":4})")});
    CHECK(answers.at(0).line == R"({"type":"time","now":4.000,"next":11.000001})");
    CHECK(plant.say("r1", R"({"type":"time","now":3})") == "error: the time is 4.000 already, and never goes back");
    plant.restart(1h);
    CHECK(plant.time() == 4);

    Plant ordinary(one_trip);
    ordinary.join("r1");
    CHECK_THAT(ordinary.say("r1", R"({"type":"time","now":3})"), has_text("--clock external"));
}

}  // namespace leeway::dispatcher
