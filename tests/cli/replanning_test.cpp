// New plans as a user brings them about, with shell scripts for planners.

#include "desk.h"

namespace leeway::test {
namespace {

// One truck, whose drive back is to fail for want of fuel unless it refuels at the hub.
void write_errand(const Desk& desk) {
    desk.write("problem.pddl", R"((define (problem errand) (:domain haulage)
      (:objects red blue - truck port hub - place)
      (:init (parked red port) (= (fuel red) 60) (= (tank red) 100) (has-pump hub)
             (parked blue port) (= (fuel blue) 60) (= (tank blue) 100)
             (= (minutes port hub) 20) (= (litres port hub) 25) (= (minutes hub port) 20) (= (litres hub port) 25))
      (:goal (parked red port))))");
    desk.write("plan.txt", "(drive red port hub)\n(drive red hub port)\n");
    desk.write("good", "cp \"$2\" asked; echo '(refuel red hub)'; echo '(drive red hub port)'");
}

constexpr const char* low_on_fuel = "leeway simulate $FILES --news '5:(fuel red)=10' --json --replan ";

}  // namespace

TEST_CASE("the planner gets the state as it is, and its plan is carried out and replayed without it") {
    const Desk desk;
    write_errand(desk);
    const Answer answer = desk.shell(std::string(low_on_fuel) + "--planner 'sh good' --trace t");
    CHECK(answer.field("/outcome") == "success");
    CHECK(answer.field("/replannings") == "1");
    CHECK(answer.field("/finished") == "3");
    CHECK_THAT(desk.read("asked"), has_text("(at 15 (parked red hub))") && !has_text("(parked red port)\n"));
    CHECK(desk.shell("rm good; leeway replay t --json").field("/same") == "true");
    desk.expect_error(std::string(low_on_fuel) + "--planner ./absent", 2, "'./absent' is no program");
}

TEST_CASE("with no planner's command, the built-in planner makes the new plan") {
    const Desk desk;
    write_errand(desk);
    desk.shell("sed -i 's/(:goal/(:constraints (sometime (parked red hub))) &/' problem.pddl");
    const Answer answer = desk.shell(std::string(low_on_fuel) + "--plan-out done");
    CHECK(answer.field("/outcome") == "success");
    CHECK(answer.field("/replannings") == "1");
    CHECK_THAT(desk.read("done"), has_text("20.001: (refuel red hub)"));
}

TEST_CASE("after a new plan, the summary says that its planned makespan is the first plan's") {
    const Desk desk;
    write_errand(desk);
    CHECK_THAT(desk.shell("leeway simulate $FILES --news '5:(fuel red)=10' --replan --planner 'sh good'").out,
               has_text("(the first plan: 40.001)"));
}

TEST_CASE("news that comes after the end of a simulated run gets a notice") {
    const Desk desk;
    write_errand(desk);
    const Answer answer = desk.shell("leeway simulate $FILES --news '90:(fuel blue)=1' --news '5:(fuel red)=35'");
    CHECK(answer.code == 0);
    CHECK_THAT(answer.error, has_text("the news of (fuel blue) at 90.000 has no effect: the run has ended at 40.001") &&
                                 !has_text("(fuel red)"));
}

TEST_CASE("a planner that takes no timed literals is asked again, as if what is under way had ended") {
    const Desk desk;
    write_errand(desk);
    desk.write("plain",
               "grep -q '(at [0-9]' \"$2\" && exit 1; cp \"$2\" asked;"
               " echo '0: (refuel red hub) [10.875]'; echo '11: (drive red hub port) [20]'");
    const Answer answer = desk.shell(std::string(low_on_fuel) + "--planner 'sh plain' --plan-out done");
    CHECK(answer.field("/outcome") == "success");
    CHECK_THAT(desk.read("asked"), has_text("(parked red hub)"));
    CHECK_THAT(desk.read("done"), has_text("20.001: (refuel red hub)"));
}

TEST_CASE("a planner that hangs, crashes, finds none or is wrong leaves the old plan running, with a warning") {
    const Desk desk;
    write_errand(desk);
    desk.write("hangs", "exec tail -f /dev/null");
    desk.write("crashes", "kill -SEGV $$");
    desk.write("stumped", "echo 'The goal fact:'; echo '(parked red port)'; echo 'Problem deemed unsolvable'");
    desk.write("wrong", "echo '(drive red port hub)'");
    for (const auto& [planner, complaint] : {std::pair{"'sh hangs' --planner-timeout 0.1", "was stopped after 0.1 s"},
                                             {"'sh crashes'", "crashed (Segmentation fault)"},
                                             {"'sh stumped'", "ended without a plan"},
                                             {"'sh wrong'", "the planner's plan is not valid"}}) {
        INFO(planner);
        // The fuel comes back, so the old plan can succeed after all.
        const Answer answer = desk.shell(std::string(low_on_fuel) + "--news '30:(fuel red)=40' --planner " + planner);
        CHECK_THAT(answer.field("/warnings/1/message"), has_text("the plan stays as it is") && has_text(complaint));
        CHECK(answer.field("/outcome") == "success");
        CHECK(answer.field("/replannings") == "0");
    }
}

TEST_CASE("an operator takes the problem from a live run and submits a plan, which outlives a crash") {
    const Desk desk;
    write_errand(desk);
    desk.write("new", "(drive blue port hub)\r\n");
    const Answer answer =
        desk.shell(std::string(live_tools) +
                   "start run $FILES --speed 1000 --trace t; ctl problem --goal '(parked blue hub)' >asked;"
                   " ctl plan plan.txt --goal '(parked blue hub)'; echo $? >refused;"
                   " ctl plan new --goal '(parked blue hub)' >taken; kill -9 $pid; wait;"
                   " start resume t; leeway robot --connect unix:s --agents blue -q >/dev/null; wait; cat result");
    CHECK_THAT(desk.read("asked"), has_text("(:goal (parked blue hub))"));
    CHECK(desk.read("refused") == "2\n");
    CHECK_THAT(desk.read("taken"), has_text("a new plan adds 1 action and drops 2"));
    CHECK(answer.field("/outcome") == "success");
    CHECK(answer.field("/finished") == "1");
    CHECK(desk.shell("leeway replay t --json").field("/same") == "true");
}

TEST_CASE("an ordered plan is refused as a new plan, and its schedule is taken") {
    const Desk desk;
    write_errand(desk);
    const Answer answer =
        desk.shell(std::string(live_tools) +
                   "leeway partialize $FILES --out o.json >&2; leeway partialize domain.pddl problem.pddl o.json"
                   " --plan-out o.txt >&2; start run $FILES; ctl plan o.json; echo $?; ctl plan o.txt >&2; echo $?;"
                   " ctl abort >&2; wait");
    CHECK(answer.out == "2\n0\n");
    CHECK_THAT(answer.error, has_text("o.json:1:1: an ordered plan (JSON) can only begin a run"));
}

TEST_CASE("a live run calls its planner, and takes commands while that hangs") {
    const Desk desk;
    write_errand(desk);
    desk.write("good", "echo '(drive blue port hub)'");
    const Answer answer = desk.shell(std::string(live_tools) +
                                     "start run $FILES --speed 1000 --replan --planner 'sh good';"
                                     " ctl replan --goal '(parked blue hub)' >/dev/null;"
                                     " leeway robot --connect unix:s --agents blue -q >/dev/null; wait; cat result");
    CHECK(answer.field("/outcome") == "success");
    CHECK(answer.field("/replannings") == "1");
    CHECK_THAT(answer.error, has_text("--planner 'sh good' --listen unix:s"));

    desk.write("hangs", "echo $$ >called; exec tail -f /dev/null");
    const Answer aborted = desk.shell(std::string(live_tools) +
                                      "mkfifo called; start run $FILES --replan --planner 'sh hangs'; "
                                      " ctl replan --goal '(parked blue hub)' >/dev/null;"
                                      " read planner <called; ctl status --json >status; ctl abort >/dev/null; wait;"
                                      " kill -0 $planner 2>/dev/null; echo $? >gone; cat result");
    CHECK(desk.shell("cat status").field("/repairing") == "true");
    CHECK(aborted.field("/outcome") == "cancelled");
    CHECK(desk.read("gone") == "1\n");
}

}  // namespace leeway::test
