// Paths, job shops and task lists, through the program.

#include "desk.h"

namespace leeway::test {
namespace {

void write_examples(const Desk& desk) {
    desk.write("paths", "Agent 0: (1,0)->(1,1)->(1,2)->(1,3)->\nAgent 1: (0,1)->(0,1)->(1,1)->(2,1)->(3,1)->(2,1)->\n");
    desk.write("shop", "3 2\n0 4 1 2\n1 3 0 1\n0 2 1 5\n");
    desk.write("tasks", "task,duration,after,needs\ndig,4,,crew\nfence,3,,crew\npour,2,dig,crew\nframe,6,pour,crane\n");
}

}  // namespace

TEST_CASE("one file stands for domain, problem and plan, and its trace needs no other file") {
    const Desk desk;
    write_examples(desk);
    const std::string file = GENERATE("paths", "shop", "tasks");
    INFO(file);
    for (const char* command : {"check", "partialize --out ordered", "compile", "explain"}) {
        CHECK(desk.shell(std::string("leeway ") + command + " " + file).code == 0);
    }
    CHECK(desk.shell("leeway simulate - --delay 0.5:3 --trace t --plan-out ran --json <" + file).field("/outcome") ==
          "success");
    CHECK(desk.shell("leeway replay t --json --csv-out log").field("/same") == "true");
    CHECK(desk.shell("leeway audit " + file + " log").code == 0);
    CHECK(desk.shell("leeway simulate " + file + " ordered --json").field("/outcome") == "success");
    desk.expect_error("leeway simulate --replan " + file, 2, "--replan and --planner need a PDDL domain");
}

TEST_CASE("a second file gives the steps in another order, and is checked") {
    const Desk desk;
    write_examples(desk);
    desk.write("order",
               "0: (do crew dig) [4]\n5: (do crew pour) [2]\n8: (do crew fence) [3]\n8: (do crane frame) [6]\n");
    CHECK(desk.shell("leeway partialize tasks order --json").field("/makespan") == "12.002");
    CHECK(desk.shell("sed s/^5/3/ order >early; leeway check tasks early").code == 1);
    CHECK(desk.shell("sed /frame/d order >short; leeway check tasks short").code == 1);
    desk.expect_error("sed 's/crane/crew/' order >other; leeway check tasks other", 2, "no step (do crew frame)");
}

TEST_CASE("a run writes its task list back with the times that it had") {
    const Desk desk;
    write_examples(desk);
    CHECK(desk.shell("leeway simulate tasks --late '(do crew dig)=1' --csv-out ran").code == 0);
    CHECK_THAT(desk.read("ran"), has_text("dig,4,,crew,0.000,5.000\nfence,3,,crew,5.001,8.001\n"));
    desk.expect_error("leeway simulate paths --csv-out ran", 2, "--csv-out is for a task list");
    desk.expect_error("leeway simulate tasks --runs 3 --csv-out ran", 2, "--csv-out is for one run");
    desk.expect_error("leeway check domain.pddl", 2, "PROBLEM is required");
}

TEST_CASE("a live run of paths is resumed from its trace") {
    const Desk desk;
    write_examples(desk);
    const Answer answer =
        desk.shell(std::string(live_tools) +
                   "start run paths --trace t --speed 1000; kill -9 $pid; wait $pid; rm paths; start resume t;"
                   "leeway robot --connect unix:s >/dev/null; wait $pid; cat result");
    INFO(answer.error);
    CHECK(answer.field("/outcome") == "success");
    CHECK(answer.field("/finished") == "7");
}

TEST_CASE("a service takes one file") {
    const Desk desk;
    write_examples(desk);
    const Answer answer =
        desk.shell(std::string(live_tools) + "start serve --dir state; ctl submit shop --json; kill $pid; wait $pid");
    INFO(answer.error);
    CHECK(answer.field("/name") == "shop");
    CHECK(answer.field("/actions") == "6");
}

}  // namespace leeway::test
