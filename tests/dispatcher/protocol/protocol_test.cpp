#include <limits>

#include "catch.h"
#include "fake_link.h"
#include "leeway/support/errors.h"

namespace leeway::dispatcher {
namespace {

using Lines = std::vector<std::string>;
using Phase = StepRecord::Phase;

// Messages

TEST_CASE("a whole run, line by line") {
    FakeLink link(to_the_gate, 2);
    const ConnectionId robot = link.drive("r1");
    const Lines greeting = link.lines(robot);
    REQUIRE(greeting.size() == 2);
    CHECK(greeting[0] == R"({"type":"welcome","protocol":1,"run":"today","time":0.000,"speed":2,"positions":true})");
    CHECK_THAT(greeting[1], has_text(R"({"type":"dispatch","run":"today","id":1,"action":"move","args":["r1","a","b"],)"
                                     R"("time":0.000,"duration":10.000,"latest_end":39.99)"));
    link.report(robot, "started", 1);
    link.wait(3.0000005);
    CHECK(link.lines(robot).empty());
    link.report(robot, "finished", 1);
    const Lines next = link.lines(robot);
    REQUIRE(next.size() == 2);
    CHECK(next[0] == R"({"type":"ack","id":1})");
    CHECK_THAT(next[1], has_text(R"("id":2,"action":"enter","args":["r1","b"],"time":6.001001,)"));
    link.wait(5);
    link.report(robot, "finished", 2);
    CHECK(link.lines(robot) ==
          Lines{R"({"type":"ack","id":2})", R"({"type":"done","run":"today","outcome":"success"})"});
    CHECK(link.is_closed(robot));
    CHECK(link.yard.was_carried_out(link.record()));
    CHECK_THAT(link.log.text(), has_text("info: at 0.000, released (move r1 a b) to r1 as id 1"));
    CHECK_THAT(link.log.text(), has_text("info: at 6.000001, r1 finished (move r1 a b)"));
}

TEST_CASE("an empty plan succeeds with no controller") {
    const FakeLink link("");
    REQUIRE(link.record().done);
    CHECK(link.record().done->outcome == Outcome::success);
}

TEST_CASE("names match in any case") {
    FakeLink link(one_trip);
    const ConnectionId first = link.open();
    link.say(first, R"({"type":"Hello","protocol":1,"name":"Rover","agents":["R1"],"actions":["MOVE"]})");
    CHECK(link.heard(first) == "welcome | dispatch 1 (move r1 a b)");
    const ConnectionId second = link.join("ROVER", R"("agents":["r1"],"run":"TODAY","running":[1])");
    link.report(second, "FINISHED", 1);
    CHECK(link.heard(second) == "welcome | ack 1 | dispatch 2 (move r1 b c)");
}

TEST_CASE("blank lines, CRLF, a byte-order mark, nulls, unknown fields and pong pass") {
    FakeLink link(one_trip);
    const ConnectionId robot = link.open();
    for (const char* line : {"\xEF\xBB\xBF\r", " \t", "",
                             "\xEF\xBB\xBF{\"type\":\"hello\",\"protocol\":1,\"name\":\"x\",\"agents\":null}\r",
                             R"({"type":"pong"})", R"({"x":{"id":[7,{}]},"type":"finished","id":1,"y":[[1]]})"}) {
        link.say(robot, line);
    }
    CHECK(link.heard(robot) == "welcome | dispatch 1 (move r1 a b) | ack 1 | dispatch 2 (move r1 b c)");
}

TEST_CASE("a bad line gets one error that names the cause, and changes nothing") {
    const std::vector<std::pair<std::string, std::string>> cases{
        {"finished 1", "not JSON"},
        {R"({"type":"finished","id":1)", "not JSON"},
        {R"({"type":"finished","id":1} x)", "not JSON"},
        {std::string(R"({"type":"finished","id":1})") + '\0' + 'x', "zero byte"},
        {"{\"type\":\"failed\",\"id\":1,\"reason\":\"\xC3\x28\"}", "UTF-8"},
        {"\xFF\xFE", "not JSON"},
        {R"({"type":"finished","id":1,"x":)" + std::string(100'000, '['), "nested more than 32 deep"},
        {"[1]", "a JSON object"},
        {"7", "a JSON object"},
        {"{}", "'type' is missing"},
        {R"({"type":3})", "'type' must be a string"},
        {R"({"type":"finsihed","id":1})", "unknown message type 'finsihed'; did you mean 'finished'?"},
        {R"({"type":"finished"})", "'id' is missing"},
        {R"({"type":"finished","id":"1"})", "'id' must be an integer"},
        {R"({"type":"finished","id":1.5})", "'id' must be an integer"},
        {R"({"type":"finished","id":18446744073709551615})", "'id' must be an integer"},
        {R"({"type":"finished","id":1e999})", "too large"},
        {R"({"type":"finished","id":2,"id":1})", "'id' appears twice"},
        {R"({"type":"failed","id":1,"reason":5})", "'reason' must be a string"},
        {R"({"type":"progress","id":1,"remaining":-1})", "'remaining' must be from 0"},
        {R"({"type":"progress","id":1,"remaining":1e30})", "'remaining' must be from 0"},
        {R"({"type":"finished","id":0})", "no action was dispatched with id 0"},
        {R"({"type":"finished","id":3})", "no action was dispatched with id 3"},
        {R"({"type":"finished","id":2})", "dispatched to another controller, r2"},
        {R"({"type":"hello","protocol":1,"name":"r2"})", "said hello already"},
        {R"x({"type":"reading","fluent":"(feul r1)","value":1})x", "unknown function 'feul'; did you mean 'fuel'?"},
        {R"x({"type":"reading","fluent":"(fuel r9)","value":1})x", "unknown object 'r9'"},
        {R"x({"type":"reading","fluent":"(fuel spare)","value":1})x",
         "neither the problem nor the plan has the fluent"},
        {R"x({"type":"reading","fluent":"(fuel a)","value":1})x", "'a' has type place, but argument 1 of 'fuel'"},
        {R"x({"type":"reading","fluent":"(fuel)","value":1})x", "'fuel' takes 1 argument, not 0"},
        {R"x({"type":"reading","fluent":"(open)","value":1})x", "(open) is a fact"},
        {R"x({"type":"reading","fluent":"(fuel r1)","value":"1"})x", "'value' must be a number"},
        {R"x({"type":"reading","fluent":"(fuel r1)","value":null})x", "'value' must be a number"},
        {R"x({"type":"reading","fluent":"(fuel r1)","value":NaN})x", "not JSON"},
        {R"x({"type":"reading","fluent":"(fuel r1)","value":-1e999})x", "too large"},
        {R"x({"type":"fact","fact":"(open)","value":0})x", "'value' must be true or false"},
        {R"x({"type":"fact","fact":"(not (open))","value":true})x", "expected a name with its arguments"},
        {R"({"type":"cancelled","id":7})", "no action was dispatched with id 7"},
        {R"({"type":"progress","id":7,"remaining":1})", "no action was dispatched with id 7"},
        {R"({"type":"cancel"})", "one of 'id' and 'step'"},
        {R"x({"type":"cancel","step":"(move r1 a c)"})x", "the plan has no step (move r1 a c); did you mean"},
        {R"({"type":"retry","id":1,"confirm":true})", "still under way; cancel it first"},
        {R"({"type":"settle","id":1,"outcome":"fine"})", "'outcome' must be done or failed"},
    };
    FakeLink link(two_movers);
    const ConnectionId first = link.drive("r1");
    const ConnectionId second = link.drive("r2");
    link.lines(first);
    for (const auto& [line, cause] : cases) {
        link.say(first, line);
        const std::string heard = link.heard(first);
        CHECK_THAT(heard, has_text(cause));
        CHECK((heard.starts_with("error: ") && count_of(" | ", heard) == 0));
    }
    link.deliver({LinkEvent::Kind::overlong_line, first});
    CHECK(link.heard(first) == "error: the line is longer than 262144 bytes");
    CHECK(link.record().count(Phase::released) == 2);
    CHECK(count_of("bad line from", link.log.text()) == 10);

    link.report(second, "finished", 2);
    link.report(first, "finished", 1);
    CHECK(link.heard(first) == "ack 1 | done success");
}

TEST_CASE("a bad hello registers nobody, and can be followed by a good one") {
    const std::vector<std::pair<std::string, std::string>> cases{
        {R"({"type":"status"})", "say hello first"},
        {R"({"type":"finished","id":1})", "say hello first"},
        {R"({"type":"hello","name":"x"})", "'protocol' is missing"},
        {R"({"type":"hello","protocol":2,"name":"x"})", "speaks protocol 1, not 2"},
        {R"({"type":"hello","protocol":1,"name":""})", "'name' must have"},
        {R"({"type":"hello","protocol":1,"name":"a\nb"})", "no control characters"},
        {R"({"type":"hello","protocol":1,"name":"x","agents":"r1"})", "'agents' must be a list of strings"},
        {R"({"type":"hello","protocol":1,"name":"x","actions":[["move"]]})", "'actions' must be a list of strings"},
        {R"({"type":"hello","protocol":1,"name":"x","running":["1"]})", "'running' must be a list of integers"},
        {R"({"type":"hello","protocol":1,"name":"x","subscribe":1})", "'subscribe' must be true or false"},
    };
    FakeLink link(one_trip);
    const ConnectionId robot = link.open();
    for (const auto& [line, cause] : cases) {
        link.say(robot, line);
        CHECK_THAT(link.heard(robot), has_text("error: ") && has_text(cause));
    }
    link.say(robot, R"({"type":"hello","protocol":1,"name":"x"})");
    CHECK(link.heard(robot) == "welcome | dispatch 1 (move r1 a b)");
}

TEST_CASE("a peer's text stays short and on one line") {
    FakeLink link(one_trip);
    const ConnectionId robot = link.drive("r1");
    const ConnectionId watcher = link.watch();
    std::string accents;
    while (accents.size() < 50'000) {
        accents += "é";
    }
    link.say(robot, R"({"type":"failed","id":1,"reason":"{}\n\u001b[2J)" + accents + "\"}");
    const std::string heard = link.heard(watcher);  // It would not parse if a character had been cut in two.
    CHECK_THAT(heard, has_text("failed: {}  [2Jé"));
    CHECK(heard.size() < 2400);
    CHECK_THAT(link.log.text(), has_text("failed: {}  [2Jé"));
}

TEST_CASE("slow and repeated replies take effect once") {
    FakeLink link(one_trip);
    const ConnectionId robot = link.drive("r1");
    link.wait(500);
    CHECK(link.heard(robot) == "welcome | dispatch 1 (move r1 a b)");
    for (const char* type : {"started", "started", "finished", "finished", "started"}) {
        link.report(robot, type, 1);
    }
    CHECK(link.heard(robot) == "ack 1 | dispatch 2 (move r1 b c) | ack 1");
    link.report(robot, "failed", 1);
    CHECK(link.heard(robot) == "error: id 1 is already recorded as finished, and stays so | ack 1");
    CHECK(count_of("finished (move r1 a b)", link.log.text()) == 1);
}

TEST_CASE("a chain of instantaneous actions goes one report at a time") {
    FakeLink link("(tick r1)\n(tock r1)\n(tick r1)\n");
    const ConnectionId robot = link.drive("r1");
    link.report(robot, "started", 1);
    link.wait(5);
    CHECK(link.heard(robot) == "welcome | dispatch 1 (tick r1)");
    link.report(robot, "finished", 1);
    CHECK(link.heard(robot) == "ack 1 | dispatch 2 (tock r1)");
    link.report(robot, "finished", 2);
    CHECK(link.heard(robot) == "ack 2 | dispatch 3 (tick r1)");
    link.report(robot, "finished", 3);
    CHECK(link.heard(robot) == "ack 3 | done success");
    CHECK(link.yard.was_carried_out(link.record()));
}

TEST_CASE("a failure holds what depends on it, and the others go on") {
    FakeLink link(two_trips);
    const ConnectionId first = link.drive("r1");
    const ConnectionId second = link.drive("r2");
    const ConnectionId watcher = link.watch();
    link.say(first, R"({"type":"failed","id":1,"reason":"flat tyre"})");
    CHECK(link.lines(watcher).back() ==
          R"({"type":"warning","kind":"controller","message":"(move r1 a b) failed: flat tyre","ids":[1],"number":1})");
    CHECK(link.heard(second) == "welcome | dispatch 2 (move r2 a b)");
    link.report(second, "finished", 2);
    CHECK_THAT(link.heard(watcher), has_text("can go no further: at 0.000, (move r1 a b) failed: flat tyre"));
    link.wait(60);
    CHECK(link.heard(first) ==
          "welcome | dispatch 1 (move r1 a b) | ack 1 | done failed: at 0.000, (move r1 a b) failed: flat tyre");
}

TEST_CASE("a deadline passes by the timer alone, at the run's speed") {
    FakeLink link(to_the_gate, 10);
    const ConnectionId robot = link.drive("r1");
    const ConnectionId watcher = link.watch();
    link.report(robot, "started", 1);
    link.wait(3.9);
    CHECK(link.heard(watcher) ==
          "welcome | warning overrun: (move r1 a b) has taken more than 11.000 (planned: 10.000)");
    link.wait(0.1);
    CHECK_THAT(link.heard(watcher), has_text("warning deadline: end of (enter r1 b) is due by 50.000"));
    link.wait(0.1);
    link.report(robot, "finished", 1);
    link.wait(60);
    CHECK_THAT(link.heard(robot), has_text("ack 1 | done failed"));
}

TEST_CASE("status says what runs, what waits and for what") {
    FakeLink link(one_trip);
    const ConnectionId robot = link.drive("r1");
    link.wait(2);
    link.say(robot, R"({"type":"progress","id":1,"remaining":30.000001})");
    const std::string status = link.status(robot);
    CHECK_THAT(status, has_text(R"("clock_started":true,"time":2.000,"paused":false,"finished":0,"failed":0,)"));
    CHECK_THAT(status, has_text(R"x({"id":1,"controller":"r1","state":"started","step":"(move r1 a b)",)x"
                                R"("since":0.000,"expected_end":32.000001,"slack":null,"slack_to_end":0.000})"));
    CHECK_THAT(status, has_text(R"x({"step":"(move r1 b c)","reason":"waits for end of (move r1 a b))x"));
}

TEST_CASE("a flood of status requests is answered, but not computed each time") {
    FakeLink link(one_trip);
    const ConnectionId robot = link.drive("r1");
    std::set<std::string> answers;
    for (int request = 0; request < 50; ++request) {
        answers.insert(link.status(robot));
        link.wait(0.001);
    }
    CHECK(answers.size() == 10);
    link.wait(1);
    CHECK_THAT(link.status(robot), has_text(R"("time":1.050)"));
}

TEST_CASE("a peer that is over its rate limit never gets a status that explains another peer's step") {
    FakeLink link(one_trip);
    const ConnectionId robot = link.drive("r1");
    const ConnectionId watcher = link.watch();
    // The robot uses up its limit with or without a status of the whole run.
    const std::string request = GENERATE(R"({"type":"status"})", R"({"type":"problem"})");
    for (int count = 0; count < 10; ++count) {
        link.say(robot, request);
    }
    link.say(watcher, R"({"type":"status","id":1})");
    CHECK_THAT(link.lines(watcher).back(), has_text(R"("explained":[{)"));
    CHECK_THAT(link.status(robot), has_text(R"("explained":[])"));
}

TEST_CASE("an interrupt cancels the run, tells every connection and names what is under way") {
    FakeLink link(one_trip);
    const ConnectionId robot = link.drive("r1");
    const ConnectionId stranger = link.open();
    link.lines(robot);
    link.deliver({LinkEvent::Kind::interrupt, 0, "SIGINT"});
    link.deliver({LinkEvent::Kind::interrupt, 0, "SIGINT"});
    link.report(robot, "finished", 1);
    CHECK(link.heard(robot) == "done cancelled: at 0.000, the run was stopped by SIGINT");
    CHECK(link.heard(stranger) == "done cancelled: at 0.000, the run was stopped by SIGINT");
    CHECK_THAT(link.log.text(), has_text("warning: (move r1 a b) may still be under way at r1"));
}

TEST_CASE("an interrupt before the clock starts releases nothing") {
    FakeLink link(two_movers);
    const ConnectionId robot = link.drive("r1");
    link.deliver({LinkEvent::Kind::interrupt, 0, "SIGTERM"});
    CHECK(link.heard(robot) == "welcome | done cancelled: at 0.000, the run was stopped by SIGTERM");
}

TEST_CASE("a speed or patience that makes no sense is refused") {
    CHECK_THROWS_AS(FakeLink(one_trip, 0), InputError);
    CHECK_THROWS_AS(FakeLink(one_trip, std::numeric_limits<double>::quiet_NaN()), InputError);
    CHECK_THROWS_AS(FakeLink(one_trip, 1, -1), InputError);
    CHECK_NOTHROW(FakeLink(one_trip, 1e9, std::numeric_limits<double>::infinity()));
}

TEST_CASE("a wake never comes before its plan time") {
    for (const double speed : {0.001, 0.3, 1.0, 7.0, 1000.0, 1e6}) {
        PlanClock clock(speed);
        clock.start(std::chrono::hours(5));
        for (std::int64_t ticks = 1; ticks < static_cast<std::int64_t>(speed * 1e11); ticks = (ticks * 3) + 1) {
            const std::optional<WallTime> wake = clock.wall_time(Time::from_ticks(ticks));
            CHECK((wake && clock.plan_time(*wake) >= Time::from_ticks(ticks)));
        }
    }
}

// News, and an operator's commands

TEST_CASE("a warning that is withdrawn is named by its number, and one who subscribes late hears those that stand") {
    FakeLink link(one_trip);
    const ConnectionId robot = link.drive("r1");
    link.say(robot, R"x({"type":"reading","fluent":"( FUEL  R1 )","value":0.25})x");
    const ConnectionId watcher = link.watch();
    const std::string fields =
        R"x("kind":"resource","message":"(move r1 b c) needs (>= (fuel r1) 1) at its start, and )x"
        R"x(will be 0.75 short: (fuel r1) will be 0.25","ids":[],"number":1})x";
    CHECK(link.lines(watcher).back() == R"({"type":"warning",)" + fields);
    link.say(watcher, R"x({"type":"reading","fluent":"(fuel r1)","value":3,"confirm":true})x");
    CHECK(link.lines(watcher) == Lines{R"({"type":"withdrawn",)" + fields, R"({"type":"ok"})"});
}

TEST_CASE("a fact that is gone for good is named, and ends the run once the patience is used up") {
    FakeLink link(two_movers, 1, 20);
    const ConnectionId watcher = link.watch();
    link.say(watcher, R"x({"type":"fact","fact":"(in r1 a)","value":false})x");
    CHECK_THAT(link.heard(watcher),
               has_text("the causal link on (in r1 a) from the initial state to (move r1 a b) is broken"));
    const ConnectionId robots = link.join("all");
    CHECK(link.heard(robots) == "welcome | dispatch 1 (move r2 a c)");
    link.report(robots, "finished", 1);
    link.wait(19);
    // Neither a fact that the plan does not rest on, nor one that repairs nothing, renews the patience.
    link.say(watcher, R"x({"type":"fact","fact":"(served r3)","value":true})x");
    link.say(watcher, R"x({"type":"fact","fact":"(in r1 a)","value":false})x");
    CHECK_THAT(link.status(watcher), has_text(R"("stalled":"the causal link on (in r1 a))"));
    link.wait(1);
    CHECK_THAT(link.heard(robots), has_text("ack 1 | done failed: at 20.000, the causal link on (in r1 a)"));
}

TEST_CASE("a pause outlasts the patience, and a dispatch that was lost is repeated only after it") {
    FakeLink link(one_trip, 1, 5);
    const ConnectionId watcher = link.watch();
    link.close(link.drive("r1"));
    link.say(watcher, R"({"type":"pause"})");
    link.wait(100);
    const ConnectionId robot = link.drive("r1", R"("running":[])");
    CHECK(link.heard(robot) == "welcome");
    link.say(watcher, R"({"type":"resume"})");
    CHECK(link.heard(robot) == "dispatch 1 (move r1 a b)");
}

TEST_CASE("an abort reaches a controller that was away, and everyone hears the one outcome") {
    FakeLink link(two_movers);
    const ConnectionId first = link.drive("r1");
    link.close(link.drive("r2"));
    link.say(first, R"({"type":"abort"})");
    link.report(first, "cancelled", 1);
    CHECK(link.heard(first) == "welcome | dispatch 1 (move r1 a b) | cancel 1: the run is being stopped | ack 1");
    const ConnectionId second = link.drive("r2", R"("running":[2])");
    CHECK(link.heard(second) == "welcome | cancel 2: the run is being stopped");
    link.report(second, "cancelled", 2);
    CHECK(link.heard(first) == "done cancelled: at 0.000, an operator aborted the run");
    CHECK(link.heard(second) == "ack 2 | done cancelled: at 0.000, an operator aborted the run");
}

TEST_CASE("a cancel that is never answered leaves an unknown outcome, which an operator can clear") {
    FakeLink link(one_trip);
    const ConnectionId robot = link.drive("r1");
    const ConnectionId watcher = link.watch();
    link.say(watcher, R"({"type":"cancel","id":1})");
    CHECK_THAT(link.status(watcher), has_text(R"("state":"cancelling")"));
    link.wait(10);
    CHECK_THAT(link.heard(watcher),
               has_text("r1 has not answered the cancel of (move r1 a b)") && has_text("no further"));
    link.lines(robot);
    link.say(watcher, R"({"type":"retry","id":1})");
    CHECK(link.heard(robot) == "dispatch 2 (move r1 a b)");
    link.say(watcher, R"({"type":"settle","id":1,"outcome":"done"})");
    CHECK_THAT(link.heard(watcher), has_text("error: id 1 is over; (move r1 a b) has been released again as id 2"));
    link.report(robot, "finished", 1);
    link.report(robot, "finished", 1);
    CHECK(link.heard(robot) == "ack 1 | ack 1");
    CHECK(count_of("r1 reports (move r1 a b) as finished, but an operator's word", link.heard(watcher)) == 1);
}

TEST_CASE("a controller that reboots and ignores a cancel blocks nothing once an operator has cleared it") {
    FakeLink link(one_trip);
    const ConnectionId first = link.drive("r1");
    const ConnectionId watcher = link.watch();
    link.report(first, "started", 1);
    link.say(watcher, R"({"type":"cancel","id":1})");
    link.close(first);
    const ConnectionId robot = link.drive("r1");
    link.wait(10);
    CHECK_THAT(link.heard(robot), !has_text("dispatch"));
    CHECK_THAT(link.heard(watcher), has_text("the outcome of (move r1 a b) is unknown"));
    CHECK_THAT(link.status(watcher), has_text(R"("state":"unknown")"));
    link.say(watcher, R"({"type":"settle","id":1,"outcome":"done"})");
    CHECK_THAT(link.heard(robot), has_text("dispatch 2 (move r1 b c)"));
    link.report(robot, "finished", 2);
    CHECK(link.heard(robot) == "ack 2 | done success");
}

TEST_CASE("an action is not settled while its controller may yet answer") {
    FakeLink link(one_trip);
    const ConnectionId robot = link.drive("r1");
    const ConnectionId watcher = link.watch();
    link.lines(robot);
    const std::string settle = R"x({"type":"settle","step":"(move r1 a b)","outcome":"done"})x";
    link.say(watcher, settle);
    CHECK_THAT(link.heard(watcher), has_text("error: (move r1 a b) is still under way; cancel it first"));
    link.say(watcher, R"({"type":"cancel","id":1})");
    link.say(watcher, settle);
    CHECK_THAT(link.heard(watcher), has_text("error: (move r1 a b) is being cancelled; wait"));
    link.report(robot, "cancelled", 1);
    link.say(watcher, settle);
    CHECK(link.heard(robot) == "cancel 1: an operator asked for it | ack 1 | dispatch 2 (move r1 b c)");
}

TEST_CASE("a command for a step that was seen unreleased does not reach its attempt") {
    FakeLink link(one_trip);
    const ConnectionId robot = link.drive("r1");
    const ConnectionId watcher = link.watch();
    link.lines(robot);
    link.say(watcher, R"x({"type":"cancel","step":"(move r1 a b)","unreleased":true})x");
    CHECK_THAT(link.heard(watcher), has_text("error: (move r1 a b) has been released meanwhile"));
    CHECK(link.heard(robot).empty());
    link.say(watcher, R"x({"type":"cancel","step":"(move r1 b c)","unreleased":true})x");
    CHECK_THAT(link.heard(watcher), has_text("(move r1 b c) was cancelled by an operator before its release"));
}

TEST_CASE("a retry waits for a controller that has left") {
    FakeLink link(one_trip);
    const ConnectionId watcher = link.watch();
    link.close(link.drive("r1"));
    link.say(watcher, R"({"type":"retry","id":1})");
    CHECK_THAT(link.status(watcher), has_text("waits for its controller to connect"));
    CHECK(link.heard(link.drive("r1", R"("running":[1])")) ==
          "welcome | cancel 1: an operator has settled it | dispatch 2 (move r1 a b)");
}

}  // namespace
}  // namespace leeway::dispatcher
