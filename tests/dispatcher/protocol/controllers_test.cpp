// Controllers that come and go, and the stand-in.

#include <algorithm>
#include <deque>
#include <random>

#include "catch.h"
#include "fake_link.h"
#include "leeway/sim/robot/robot.h"
#include "leeway/support/errors.h"

namespace leeway::dispatcher {
namespace {

using Lines = std::vector<std::string>;
using Phase = StepRecord::Phase;

// Routing

TEST_CASE("two moves with zero, one and two controllers") {
    FakeLink link(two_movers);
    CHECK_THAT(link.log.text(), has_text("no controller for r1 and r2 (2 actions, such as (move r1 a b))"));
    const ConnectionId first = link.drive("r1", R"("subscribe":true)");
    link.wait(1000);
    CHECK(link.heard(first) ==
          "welcome | warning controller: the clock has not started: no controller for r2 (1 action, such as "
          "(move r2 a c))");
    CHECK_THAT(link.status(first),
               has_text(R"("clock_started":false,"time":0.000,)") &&
                   has_text(R"x("missing":[{"name":"r2","actions":1,"example":"(move r2 a c)"}])x"));
    const ConnectionId second = link.drive("r2");
    CHECK(link.heard(first) == "dispatch 1 (move r1 a b)");
    CHECK(link.heard(second) == "welcome | dispatch 2 (move r2 a c)");
    CHECK(link.record().steps[StepId(0)].start == Time());
}

TEST_CASE("who is missing is said once to each subscriber, and again when it changes") {
    FakeLink link(two_movers);
    const ConnectionId watcher = link.watch();
    link.wait(1);
    const ConnectionId late = link.join("late", R"("agents":[],"subscribe":true)");
    link.wait(1);
    CHECK(count_of("no controller for r1 and r2", link.heard(watcher) + link.heard(late)) == 2);
    CHECK(count_of("no controller", link.log.text()) == 1);
    link.drive("r2");
    CHECK_THAT(link.heard(watcher), has_text("no controller for r1 ("));
}

TEST_CASE("the best taker gets an action") {
    const auto winner = [](const std::string& first, const std::string& second) {
        FakeLink link("0: (hand r1 r2 a) [5]\n6: (scan r3) [1]\n");
        const ConnectionId early = link.join("early", first);
        link.join("late", second);
        link.drive("r3");
        return count_of("(hand r1 r2 a)", link.heard(early)) == 1 ? "first" : std::string("second");
    };
    CHECK(winner(R"("agents":["r2"])", R"("agents":["r1"])") == "second");
    CHECK(winner(R"("agents":["r1"])", R"("agents":["r2"],"actions":["hand"])") == "first");
    CHECK(winner(R"("agents":["r2"])", R"("agents":["a","r1"])") == "second");
    CHECK(winner(R"("actions":["hand"])", R"("agents":["a"])") == "second");
    CHECK(winner(R"("agents":["r1"],"actions":["scan"])", R"("agents":["r2"])") == "second");
    CHECK(winner(R"("agents":["r1"],"actions":[])", R"("agents":["r2"])") == "second");
    CHECK(winner(R"("agents":[])", R"("agents":["r2"])") == "second");
    CHECK(winner(R"("agents":["r1"])", R"("agents":["r1"],"actions":["hand"])") == "second");
    CHECK(winner(R"("agents":["r1"])", R"("agents":["r1"])") == "first");
}

TEST_CASE("a better taker that comes late gets what is not yet released") {
    FakeLink link(one_trip);
    const ConnectionId anyone = link.join("anyone");
    const ConnectionId equal = link.join("also");
    const ConnectionId robot = link.drive("r1");
    link.report(anyone, "finished", 1);
    CHECK(link.heard(anyone) == "welcome | dispatch 1 (move r1 a b) | ack 1");
    CHECK(link.heard(equal) == "welcome");
    CHECK(link.heard(robot) == "welcome | dispatch 2 (move r1 b c)");
}

TEST_CASE("a name that the plan lacks gets a suggestion") {
    FakeLink link(one_trip);
    link.join("x", R"("agents":["r11","r3"],"actions":["mvoe"])");
    CHECK_THAT(link.log.text(), has_text("hello from x: the plan has no agent 'r11'; did you mean 'r1'?"));
    CHECK_THAT(link.log.text(), has_text("the plan has no agent 'r3'\n"));
    CHECK_THAT(link.log.text(), has_text("the plan has no action 'mvoe'; did you mean 'move'?"));
    CHECK(link.record().count(Phase::pending) == 2);
}

TEST_CASE("a controller that leaves before the clock starts no longer counts") {
    FakeLink link(two_movers);
    link.close(link.drive("r1"));
    const ConnectionId second = link.drive("r2");
    CHECK(link.heard(second) == "welcome");
    const ConnectionId renamed = link.join("spare", R"("agents":["r1"])");
    CHECK(link.heard(renamed) == "welcome | dispatch 1 (move r1 a b)");
}

TEST_CASE("the steps of a controller that is away are held, and not given to a worse taker") {
    FakeLink link("0: (move r2 a b) [10]\n11: (move r2 b a) [10]\n22: (hand r1 r2 a) [5]\n");
    const ConnectionId giver = link.drive("r1");
    const ConnectionId taker = link.drive("r2");
    const ConnectionId anyone = link.join("anyone");
    link.close(giver);
    link.report(taker, "finished", 1);
    link.report(taker, "finished", 2);
    link.wait(30);
    CHECK_THAT(link.heard(taker), !has_text("hand"));
    CHECK(link.heard(anyone) == "welcome");
    CHECK_THAT(link.status(anyone), has_text(R"("away":["r1"])") && has_text("waits for its controller"));
    CHECK_THAT(link.lines(link.drive("r1")).back(),
               has_text(R"("action":"hand","args":["r1","r2","a"],"time":30.000)"));
}

TEST_CASE("a step that was held for its controller is judged when that returns") {
    FakeLink link("0: (move r1 a b) [10]\n11: (enter r1 b) [10]\n");
    const ConnectionId mover = link.join("mover", R"("actions":["move"])");
    link.close(link.join("porter", R"("actions":["enter"])"));
    link.report(mover, "finished", 1);
    link.wait(45);
    CHECK_THAT(link.heard(link.join("porter", R"("actions":["enter"])")), !has_text("dispatch"));
}

// Returns

TEST_CASE("a dispatch that was never begun is repeated as it was, to the same name only") {
    FakeLink link(one_trip);
    const ConnectionId first = link.drive("r1");
    const std::string dispatch = link.lines(first).back();
    link.close(first);
    link.wait(5);
    CHECK(link.heard(link.join("other", R"("agents":["r1"],"running":[])")) == "welcome");
    CHECK(link.lines(link.drive("r1", R"("running":[])")).back() == dispatch);
}

TEST_CASE("a dispatch that is no longer safe is not repeated, and fails") {
    FakeLink link("0: (enter r1 a) [10]\n");
    link.close(link.drive("r1"));
    link.wait(45);
    CHECK_THAT(
        link.heard(link.drive("r1", R"("running":[],"subscribe":true)")),
        !has_text("dispatch") && has_text("(enter r1 a) failed: r1 never began it, and it is no longer safe to begin"));
}

TEST_CASE("a dispatch is not repeated to one that no longer takes it") {
    FakeLink link("0: (move r1 a b) [10]\n");
    link.close(link.drive("r1"));
    CHECK_THAT(link.heard(link.join("r1", R"("agents":["r2"],"running":[],"subscribe":true)")),
               !has_text("dispatch") && has_text("no longer takes it"));
}

TEST_CASE("what a returning controller lists as running has started, and is not sent again") {
    FakeLink link(one_trip);
    link.close(link.drive("r1"));
    const ConnectionId robot = link.drive("r1", R"("running":[1])");
    CHECK(link.record().count(Phase::started) == 1);
    link.report(robot, "finished", 1);
    CHECK(link.heard(robot) == "welcome | ack 1 | dispatch 2 (move r1 b c)");

    link.close(robot);  // As if neither the ack nor the dispatch had arrived.
    const ConnectionId again = link.drive("r1", R"("running":[1])");
    link.report(again, "finished", 1);
    CHECK(link.heard(again) == "welcome | dispatch 2 (move r1 b c) | ack 1");
}

TEST_CASE("a new connection under a known name replaces the old one") {
    FakeLink link(one_trip);
    const ConnectionId old = link.drive("r1");
    link.lines(old);
    const ConnectionId robot = link.drive("r1", R"("running":[1])");
    CHECK(link.heard(old) == "replaced: a new connection has taken the name r1");
    CHECK(link.is_closed(old));
    link.report(old, "failed", 1);
    link.close(old);
    link.report(robot, "finished", 1);
    CHECK(link.heard(robot) == "welcome | ack 1 | dispatch 2 (move r1 b c)");
    CHECK(link.heard(old).empty());
}

TEST_CASE("a hello that a later connection has overtaken replaces nothing") {
    FakeLink link(one_trip);
    const ConnectionId slow = link.open();
    const ConnectionId robot = link.drive("r1");
    link.report(robot, "started", 1);
    link.say(slow, R"({"type":"hello","protocol":1,"name":"r1","agents":["r1"],"running":[]})");
    CHECK(link.is_closed(slow));
    CHECK_THAT(link.status(robot), has_text(R"("state":"started")"));
}

TEST_CASE("an action with an unknown outcome is announced and never sent again") {
    FakeLink link(one_trip);
    const ConnectionId first = link.drive("r1");
    const ConnectionId watcher = link.watch();
    std::string memory;
    SECTION("started, and not listed") {
        link.report(first, "started", 1);
        memory = R"("running":[])";
    }
    SECTION("dispatched to one that has lost its memory") {}
    SECTION("dispatched to one that remembers only another run") {
        memory = R"("run":"yesterday","running":[])";
    }
    link.close(first);
    CHECK(link.heard(link.drive("r1", memory)) == "welcome");
    CHECK_THAT(link.heard(watcher), has_text("the outcome of (move r1 a b) is unknown, since r1 is back"));
    CHECK_THAT(link.status(watcher), has_text(R"("state":"unknown")"));

    const ConnectionId robot = link.drive("r1", R"("run":"today","running":[])");
    link.wait(59);
    CHECK(link.heard(robot) == "welcome");
    link.report(robot, "finished", 1);
    link.wait(500);
    CHECK(link.heard(robot) == "ack 1 | dispatch 2 (move r1 b c)");
}

TEST_CASE("ids of another run are not taken for this one's") {
    FakeLink link(one_trip);
    const std::string run = GENERATE("", R"("run":"yesterday",)");
    const ConnectionId robot = link.drive("r1", run + R"("running":[1,2,4])");
    link.report(robot, "finished", 1);
    CHECK(link.heard(robot) == "welcome | dispatch 3 (move r1 a b) | error: id 1 is of another run; this one is today");
    CHECK_THAT(link.status(robot), has_text(R"("running":[{"id":3,)"));
    link.report(robot, "finished", 3);
    link.report(robot, "finished", 5);
    CHECK(link.heard(robot) == "ack 3 | dispatch 5 (move r1 b c) | ack 5 | done success");
}

TEST_CASE("an id of another run settles nothing, even if this run gave the same one") {
    FakeLink link(one_trip);
    link.close(link.drive("r1"));
    const ConnectionId robot = link.drive("r1", R"("run":"yesterday","running":[1])");
    link.report(robot, "finished", 1);
    CHECK(link.heard(robot) == "welcome | error: id 1 is of another run; this one is today");
    CHECK(link.record().count(Phase::released) == 1);
}

// Patience

TEST_CASE("patience runs in wall seconds from when nothing else can happen") {
    FakeLink link(two_trips, GENERATE(0.5, 1000.0), 20);
    const ConnectionId first = link.drive("r1");
    const ConnectionId second = link.drive("r2");
    const ConnectionId watcher = link.watch();
    link.close(first);
    link.wait(100);
    CHECK_THAT(link.heard(watcher), has_text("r1 has left (cut) with (move r1 a b) under way and 1 action to come") &&
                                        !has_text("no further"));
    link.report(second, "finished", 2);
    CHECK(link.heard(watcher) == "warning controller: the run can go no further: r1 is away; waiting 20 s for news");
    link.wait(19.9);
    CHECK_THAT(link.status(watcher), has_text(R"("stalled":"r1 is away")"));
    CHECK_THAT(link.heard(link.join("late", R"("agents":[],"subscribe":true)")), has_text("no further: r1 is away"));
    link.wait(0.1);
    CHECK_THAT(link.heard(watcher), has_text("done failed") && has_text("no news came for 20 s: r1 is away"));
}

TEST_CASE("a return in time frees the run") {
    FakeLink link(one_trip, 1, 20);
    link.close(link.drive("r1"));
    link.wait(19);
    link.drive("r1", R"("running":[1])");
    link.wait(1000);
    CHECK(!link.record().done);
}

TEST_CASE("returns that settle nothing do not renew patience") {
    FakeLink link(one_trip, 1, 20);
    link.close(link.drive("r1"));
    for (int restart = 0; restart < 4; ++restart) {
        link.close(link.drive("r1"));
        link.wait(5);
    }
    REQUIRE(link.record().done);
    CHECK_THAT(link.record().done->reason, has_text("the outcome of (move r1 a b) is unknown"));
}

TEST_CASE("steps that have lost their only taker end the run in time") {
    FakeLink link(one_trip, 1, 20);
    link.close(link.drive("r1"));
    link.report(link.join("r1", R"("agents":[],"running":[1])"), "finished", 1);
    link.wait(20);
    REQUIRE(link.record().done);
    CHECK_THAT(link.record().done->reason, has_text("no controller for r1"));
}

TEST_CASE("a doomed run waits for an overdue action only as long as its patience") {
    FakeLink link(two_movers, 1, 20);
    const ConnectionId first = link.drive("r1");
    const ConnectionId second = link.drive("r2");
    link.report(first, "failed", 1);
    link.wait(25);
    CHECK_THAT(link.log.text(), has_text("the run can go no further: (move r2 a c) is overdue"));
    link.say(second, R"({"type":"progress","id":2,"remaining":100})");
    link.wait(120);
    CHECK(!link.record().done);
    link.wait(2);
    REQUIRE(link.record().done);
    CHECK(link.record().done->reason == "at 0.000, (move r1 a b) failed");
}

// The stand-in controller

Lines tell(sim::RobotController& robot, double seconds, const LinkEvent& event) {
    for (const bool is_before : {true, false}) {
        robot.advance(wall_span(seconds));
        robot.client().advance(wall_span(seconds));
        if (is_before) {
            robot.client().handle(wall_span(seconds), event);
        }
    }
    Lines lines;
    for (Outgoing& outgoing : robot.client().take_outgoing()) {
        require_valid_to_dispatcher(outgoing.line);
        lines.push_back(std::move(outgoing.line));
    }
    return lines;
}

TEST_CASE("the stand-in performs an id once, and repeats its end until the ack") {
    const CapturedLog log;
    sim::RobotController robot(
        {.link = {.identity = {.agents = Lines{"r1"}}}, .disturbance = {.min_factor = 2, .max_factor = 2}});
    const auto hear = [&](double seconds, const std::string& line) {
        return tell(robot, seconds, {LinkEvent::Kind::line, 1, line});
    };
    const auto connect = [&](double seconds) { return tell(robot, seconds, {LinkEvent::Kind::opened, 1}).back(); };
    const std::string welcome = R"({"type":"welcome","protocol":1,"run":"today","time":0,"speed":4})";
    const std::string dispatch = R"({"type":"dispatch","run":"today","id":7,"action":"move","args":[],"duration":10})";
    const Lines started{R"({"type":"started","id":7})"};
    const Lines finished{R"({"type":"finished","id":7})"};

    CHECK(connect(0) == R"({"type":"hello","protocol":1,"name":"r1","subscribe":true,"agents":["r1"]})");
    CHECK(hear(0, welcome).empty());
    CHECK(hear(0, R"({"type":"ping"})") == Lines{R"({"type":"pong"})"});
    CHECK(hear(0, dispatch) == started);
    CHECK(hear(4.9, dispatch) == started);
    CHECK(hear(5, "") == finished);
    CHECK(hear(7, "") == finished);
    CHECK_THAT(connect(8), has_text(R"("run":"today","running":[7])"));
    CHECK(hear(8, welcome) == finished);
    CHECK(hear(8, R"({"type":"ack","id":7})").empty());
    CHECK(hear(100, dispatch) == finished);
    CHECK_THAT(connect(100), has_text(R"("running":[])"));

    SECTION("until the run is done") {
        hear(100, R"({"type":"done","run":"today","outcome":"cancelled","reason":"why not"})");
        REQUIRE(robot.client().done());
        CHECK(robot.client().done()->outcome == Outcome::cancelled);
        CHECK(robot.client().done()->reason == "why not");
        CHECK(robot.client().assignments() == 1);
    }
    SECTION("but anew in another run") {
        hear(100, R"({"type":"welcome","run":"tomorrow"})");
        CHECK(hear(100, dispatch).empty());
        CHECK(hear(100, R"({"type":"dispatch","run":"tomorrow","id":7,"action":"x","args":[],"duration":1})") ==
              started);
    }
    SECTION("but a service's done ends nothing") {
        hear(100, R"({"type":"welcome","run":"today","service":true})");
        hear(100, R"({"type":"done","run":"today-1","outcome":"success"})");
        CHECK_FALSE(robot.client().done());
    }
    SECTION("and hangs up on a dispatcher whose pings have stopped") {
        hear(100, R"({"type":"welcome","run":"today","heartbeat":5})");
        CHECK(hear(120, "").empty());
        CHECK_THAT(hear(141, "").at(0), has_text("bye"));
        CHECK_FALSE(robot.client().is_connected());
    }
    SECTION("unless it is turned away") {
        CHECK_THROWS_AS(hear(100, R"({"type":"replaced","message":"x"})"), EnvironmentError);
        CHECK_THROWS_AS(hear(100, R"({"type":"error","message":"x"})"), EnvironmentError);
        CHECK_THROWS_AS(hear(100, "HTTP/1.1 400 Bad Request"), EnvironmentError);
    }
}

// A stand-in on a link that is slow, and that can be cut with lines still on it.
class FlakyRobot {
public:
    FlakyRobot(FakeLink& link, const std::string& agent, std::uint64_t seed)
        : link_(&link),
          robot_({.link = {.identity = {.agents = Lines{agent}}},
                  .disturbance = {.min_factor = 0, .max_factor = 3, .seed = seed}}) {}

    void move(std::mt19937& random) {
        if (connection_ == 0) {
            connection_ = link_->open();
            robot_.client().handle(link_->now, {LinkEvent::Kind::opened, connection_});
        }
        robot_.advance(link_->now);
        robot_.client().advance(link_->now);
        std::ranges::move(robot_.client().take_outgoing(), std::back_inserter(upstream_));
        std::ranges::move(link_->lines(connection_), std::back_inserter(downstream_));
        for (; !upstream_.empty() && random() % 3 != 0; upstream_.pop_front()) {
            require_valid_to_dispatcher(upstream_.front().line);
            link_->say(connection_, upstream_.front().line);
        }
        for (; !downstream_.empty() && random() % 3 != 0; downstream_.pop_front()) {
            robot_.client().handle(link_->now, {LinkEvent::Kind::line, connection_, downstream_.front()});
        }
        // Before its first welcome it has no memory to show, and a dispatch lost then has an unknown outcome.
        has_joined_ = has_joined_ || robot_.client().is_welcome();
        if (has_joined_ && !link_->record().done && random() % 8 == 0) {
            cut(random() % 2 == 0);
        }
    }

    std::size_t performed() { return robot_.client().assignments(); }

private:
    void cut(bool does_dispatcher_notice) {
        robot_.client().handle(link_->now, {LinkEvent::Kind::closed, connection_});
        if (does_dispatcher_notice) {
            link_->close(connection_);
        }
        robot_.client().take_outgoing();
        upstream_.clear();
        downstream_.clear();
        connection_ = 0;
    }

    FakeLink* link_;
    sim::RobotController robot_;
    ConnectionId connection_ = 0;
    bool has_joined_ = false;
    std::deque<Outgoing> upstream_;
    std::deque<std::string> downstream_;
};

TEST_CASE("over links that keep breaking, every action is performed exactly once") {
    for (unsigned seed = 1; seed <= 40; ++seed) {
        CAPTURE(seed);
        std::mt19937 random(seed);
        FakeLink link(busy_plan(4), 10);
        std::vector<FlakyRobot> robots{{link, "r1", seed}, {link, "r2", seed}, {link, "r3", seed}};
        for (int turn = 0; turn < 10'000 && !link.record().done; ++turn) {
            robots[random() % robots.size()].move(random);
            link.wait(0.1);
        }
        CHECK(link.yard.was_carried_out(link.record()));
        std::size_t performed = 0;
        for (FlakyRobot& robot : robots) {
            performed += robot.performed();
        }
        CHECK(performed == link.yard.task.step_count());
    }
}

}  // namespace
}  // namespace leeway::dispatcher
