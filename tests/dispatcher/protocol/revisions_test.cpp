// New plans over the protocol: from a peer, and from the run's own repair.

#include "catch.h"
#include "leeway/dispatcher/trace/player.h"
#include "leeway/dispatcher/wire/line_splitter.h"
#include "plant.h"

namespace leeway::dispatcher {
namespace {

using namespace std::chrono_literals;

std::string plan_message(const std::string& text, bool has_more = false) {
    return MessageWriter("plan").text("text", text).flag("more", has_more).line();
}

// The test does the jobs itself.
Repair replanning() {
    return {.replans = true};
}

RepairResult plan_for(const RepairJob& job, const std::string& text) {
    return {Replanning{text, job.context.now(), job.goal, {}, job.context.dispatches}};
}

}  // namespace

TEST_CASE("a peer gets the problem that is left, and swaps in a plan for it") {
    FakeLink link(one_trip);
    const ConnectionId robot = link.drive("r1");
    const ConnectionId watcher = link.watch();
    const ConnectionId desk = link.join("desk", R"("agents":[])");
    link.report(robot, "started", 1);
    link.wait(4);
    link.lines(desk);
    link.say(desk, R"json({"type":"problem","goal":"(in r1 a)"})json");
    const MessageReader problem(link.lines(desk).at(0));
    CHECK(problem.time("time") == Time::whole(4));
    CHECK_THAT(problem.text("text"), has_text("(at 6 (in r1 b))") && has_text("(:goal (in r1 a))"));

    link.wait(1);
    link.lines(watcher);
    link.say(desk, R"json({"type":"plan","text":"6.1: (move r1 b a) [10]","since":4,"goal":"(in r1 a)"})json");
    const std::string revised = "revised: a new plan adds 1 action and drops 1; the projected end is 20.001";
    CHECK(link.heard(desk) == revised);
    CHECK(link.heard(watcher) == revised);
    link.report(robot, "finished", 1);
    link.wait(1);
    link.report(robot, "finished", 2);
    CHECK(link.heard(robot) ==
          "welcome | dispatch 1 (move r1 a b) | ack 1 | dispatch 2 (move r1 b a) | ack 2 | done success");
}

TEST_CASE("a plan comes in parts, and one that is refused changes nothing") {
    FakeLink link(one_trip);
    const ConnectionId robot = link.drive("r1");
    link.lines(robot);
    for (const auto& [line, complaint] : std::vector<std::pair<std::string, std::string>>{
             {plan_message("(move r1 c a)"), "needs (in r1 c)"},
             {plan_message("(fly r1)"), "unknown action 'fly'"},
             {R"json({"type":"plan","text":"(scan r1)","cancel":[7]})json", "id 7"},
             {R"json({"type":"plan","text":"(scan r1)","goal":"(in r1 c)"})json", "goal"},
             {R"json({"type":"plan","text":3})json", "'text'"},
             {R"json({"type":"plan"})json", "no planner"},
             {R"json({"type":"problem","goal":"(in r9 c)"})json", "r9"}}) {
        link.say(robot, line);
        CHECK_THAT(link.heard(robot), has_text("error: ") && has_text(complaint));
    }
    const std::string remark = ';' + std::string(max_line_bytes / 2, 'x');
    for (int part = 0; part < 130; ++part) {
        link.say(robot, plan_message(remark, true));
    }
    link.say(robot, plan_message("\n(scan r1)"));
    CHECK(link.heard(robot) == "error: a plan may have at most 16 MiB");
    CHECK(link.record().replannings == 0);

    link.say(robot, plan_message("(move r1 ", true));
    CHECK(link.heard(robot).empty());
    link.say(robot, plan_message("b a)"));
    CHECK_THAT(link.heard(robot), has_text("revised: a new plan adds 1 action and drops 1"));
}

TEST_CASE("a new plan gives work to a controller that had none, and says who is missing") {
    FakeLink link(one_trip);
    const ConnectionId spare = link.drive("r2");
    const ConnectionId robot = link.drive("r1", R"("subscribe":true)");
    link.say(robot, plan_message("(scan r2)\n(scan r3)"));
    CHECK_THAT(link.heard(spare), has_text("dispatch 2 (scan r2)"));
    CHECK_THAT(link.heard(robot), has_text("warning controller: the new plan has") && has_text("(scan r3)"));
    CHECK_THAT(link.heard(link.drive("r3")), has_text("dispatch 3 (scan r3)"));
}

TEST_CASE("a plan that comes before the clock has started releases nothing until all controllers are there") {
    FakeLink link(two_movers);
    const ConnectionId robot = link.drive("r1");
    link.say(robot, plan_message("(scan r1)\n(scan r3)"));
    link.wait(5);
    CHECK_THAT(link.heard(robot), has_text("revised") && !has_text("dispatch"));
    link.drive("r3");
    CHECK(link.heard(robot) == "dispatch 1 (scan r1)");
}

TEST_CASE("a step that a new plan does without is cancelled, also across a restart") {
    Plant plant(two_movers);
    plant.join("r1");
    plant.join("r2");
    plant.join("r3");
    plant.report("r1", "started", 1);
    CHECK_THAT(plant.say("r3", R"json({"type":"plan","text":"(scan r3)","cancel":[1]})json"),
               has_text("cancel 1: a new plan does without it") && has_text("dispatch 3 (scan r3)"));
    plant.restart(1s);
    CHECK_THAT(plant.join("r1", R"("running":[1])"), has_text("cancel 1"));
    CHECK_THAT(plant.join("r3", R"("running":[])"), has_text("dispatch 3 (scan r3)"));
    CHECK_THAT(plant.join("r2", R"("running":[2])"), !has_text("dispatch"));
    plant.report("r1", "cancelled", 1);
    plant.report("r2", "finished", 2);
    CHECK_THAT(plant.report("r3", "finished", 3), has_text("done success"));
    CHECK_FALSE(trace::replay(plant.yard.task, plant.yard.plan, plant.disk).difference);
}

TEST_CASE("dispatch goes on while the planner works, and what it released meanwhile is not released again") {
    Plant plant(two_trips, 1, 60, replanning());
    plant.join("r1");
    plant.join("r2");
    CHECK_FALSE(plant.session->take_job());
    plant.wait(2s);
    plant.report("r2", "failed", 2);
    const RepairJob job = plant.session->take_job().value();
    CHECK(job.may_replan);
    CHECK_FALSE(plant.session->take_job());

    plant.wait(8s);
    CHECK(plant.report("r1", "finished", 1) == "ack 1 | dispatch 3 (move r1 b c)");
    plant.wait(1s);
    const std::string answer = plant.turn({}, plan_for(job, "0: (scan r2) [1]\n8.1: (move r1 b c) [10]"));
    CHECK(answer + plant.wait(1s) == "dispatch 4 (scan r2)");
    plant.report("r2", "finished", 4);
    CHECK_THAT(plant.report("r1", "finished", 3), has_text("done success"));
}

TEST_CASE("the patience does not run out while the planner works, and its failure is a warning") {
    Plant plant(one_trip, 1, 5, replanning());
    plant.join("r1", R"("subscribe":true)");
    plant.report("r1", "failed", 1);
    REQUIRE(plant.session->take_job());
    CHECK(plant.wait(30s).empty());
    CHECK_THAT(plant.turn({}, RepairResult{.complaint = "it crashed\nand said so"}),
               has_text("warning controller: the plan stays as it is: it crashed") && !has_text("said so"));
    CHECK_FALSE(plant.session->take_job());
    CHECK_THAT(plant.wait(6s), has_text("done failed"));
}

TEST_CASE("a run that ends before the planner has answered says that the new goal is not taken") {
    Plant plant("(scan r1)", 1, 60, replanning());
    plant.join("r1", R"("subscribe":true)");
    plant.say("r1", R"json({"type":"plan","goal":"(in r1 b)"})json");
    CHECK_THAT(plant.report("r1", "finished", 1), has_text("is not taken | done success"));
}

TEST_CASE("a peer's goal goes to the planner, and a peer's plan overtakes the planner's") {
    Plant plant(one_trip, 1, 60, replanning());
    plant.join("r1");
    CHECK_THAT(plant.say("r1", R"json({"type":"plan","goal":"(nowhere)"})json"), has_text("unknown predicate"));
    CHECK_FALSE(plant.session->take_job());
    plant.say("r1", R"json({"type":"plan","goal":"(in r1 a)"})json");
    const RepairJob job = plant.session->take_job().value();
    CHECK(job.goal == "(in r1 a)");
    plant.say("r1", plan_message("(scan r1)"));
    plant.turn({}, plan_for(job, "(move r1 b a)"));
    CHECK(plant.server().record().replannings == 1);
    CHECK(plant.server().task().step_count() == 3);
}

}  // namespace leeway::dispatcher
