#include <sstream>

#include "catch.h"
#include "desk.h"

namespace leeway::test {

TEST_CASE("the demo needs no file, and leaves none") {
    const Desk desk;
    const std::string elsewhere = "mkdir -p empty && cd empty && export TMPDIR=$PWD && ";
    const Answer answer = desk.shell(elsewhere + "leeway demo --json && rmdir ../empty");
    REQUIRE(answer.code == 0);
    CHECK(answer.field("/partialize/actions") == "18");
    CHECK(answer.field("/simulate/outcome") == "success");
    CHECK_THAT(desk.shell(elsewhere + "leeway demo").out, has_text("$ leeway simulate domain.pddl problem.pddl"));
}

TEST_CASE("init writes each example whole") {
    const Desk desk;
    const std::string example = GENERATE("fleet", "warehouse", "service", "jobs");
    const Answer answer =
        desk.shell("leeway init 'new/a b' --example " + example +
                   " && diff -r -x __pycache__ -x '*.trace' 'new/a b' '" + LEEWAY_CONFIGS + "/" + example + "'");
    INFO(answer.out);
    CHECK(answer.code == 0);
}

TEST_CASE("the example's day of jobs is done in time, and is a valid plan for all of its goals") {
    const Desk desk;
    const Answer day = desk.shell(
        "leeway init site --example jobs >/dev/null && cd site && "
        "leeway simulate domain.pddl problem.pddl --jobs jobs.jsonl --plan-out day.plan --json");
    INFO(day.error);
    REQUIRE(day.code == 0);
    CHECK(day.field("/jobs/done") == "12");
    CHECK(day.field("/jobs/late") == "0");

    std::string problem = desk.read("site/problem.pddl");
    std::istringstream lines(desk.read("site/jobs.jsonl"));
    for (std::string line; std::getline(lines, line);) {
        for (const auto& [field, section] : {std::pair<std::string, std::string>{"/objects", "(:objects"},
                                             {"/init", "(:init"},
                                             {"/goal", "(:goal (and"}}) {
            problem.insert(problem.find(section) + section.size(), " " + Answer{.out = line}.field(field));
        }
    }
    desk.write("site/day.pddl", problem);
    CHECK(desk.shell("cd site && leeway check domain.pddl day.pddl day.plan --strict").code == 0);
    CHECK(desk.shell("cd site && sed -i '$d' day.plan && leeway check domain.pddl day.pddl day.plan").code == 1);
}

TEST_CASE("the example's two single jobs are taken in either order") {
    const Desk desk;
    const std::string order = GENERATE("first second", "second first");
    const Answer answer =
        desk.shell("leeway init site --example jobs >/dev/null && cd site && for name in " + order +
                   R"(; do sed '1s/{/{"time": 0, "type": "add",/' $name.json | tr -d '\n'; echo; done)"
                   " | leeway simulate domain.pddl problem.pddl --jobs - --json");
    INFO(answer.error);
    REQUIRE(answer.code == 0);
    CHECK(answer.field("/jobs/done") == "2");
    CHECK(Answer{.out = desk.read("site/first.json")}.field("/plan") == desk.read("site/first.plan"));
}

TEST_CASE("a fleet's orders run in its world, and from the files that it writes") {
    const Desk desk;
    const Answer run = desk.shell("leeway fleet --orders 12 --retire-after 10 --trace t --json");
    REQUIRE(run.code == 0);
    CHECK(run.field("/outcome") == "success");
    CHECK(run.field("/jobs/done") == "12");
    CHECK(desk.shell("leeway replay t").code == 0);
    const Answer written = desk.shell(
        "leeway fleet --orders 12 --order-interval 5 --out f >/dev/null && cd f && test ! -e plan.txt && "
        "leeway simulate domain.pddl problem.pddl --jobs jobs.jsonl --json");
    REQUIRE(written.code == 0);
    CHECK(written.field("/jobs/done") == "12");
    CHECK(desk.shell("leeway fleet --config f/config.json --out g && diff -r f g").code == 0);
}

TEST_CASE("a fleet refuses what does not go with orders") {
    const Desk desk;
    desk.expect_error("leeway fleet --orders 0", 2,
                      "--orders: expected a whole number from 1 to 1000000000, or endless");
    desk.expect_error("leeway fleet --orders endless", 2, "endless orders are for --live");
    desk.expect_error("leeway fleet --orders 200000 --out f", 2, "--out writes at most 100000 orders");
    desk.expect_error("leeway fleet --orders 3 --packages 3", 2, "give --packages or --orders");
    desk.expect_error("leeway fleet --order-interval 3", 2, "goes with --orders");
    for (const std::string flags : {"--runs 5", "--replan", "--lanes truck"}) {
        desk.expect_error("leeway fleet --orders 3 " + flags, 2, "are for a run of one plan");
    }
}

TEST_CASE("init overwrites nothing, and names what is wrong") {
    const Desk desk;
    CHECK(desk.shell("leeway init . && leeway init .").code == 0);
    desk.write("plan.txt", "mine");
    desk.expect_error("rm domain.pddl; leeway init .", 2, "plan.txt: holds something else");
    CHECK(desk.read("plan.txt") == "mine");
    CHECK(desk.shell("test -e domain.pddl").code == 1);
    desk.expect_error("leeway init plan.txt", 2, "cannot be made a folder");
    desk.expect_error("leeway init new --example flet", 2, "--example: expected fleet or warehouse or service");
    desk.expect_error("leeway init", 2, "FOLDER is required");
}

TEST_CASE("a mistyped flag gets a suggestion, and one that would do nothing a warning") {
    const Desk desk;
    desk.expect_error("leeway simulate $FILES --dealy 1:2", 2, "did you mean '--delay'?");
    desk.expect_error("leeway ctl plan plan.txt --cancel 1,x", 2, "--cancel: expected the id of an action, not 'x'");
    CHECK_THAT(desk.shell("leeway partialize $FILES --time-limit 1").error, has_text("--time-limit does nothing"));
    CHECK_THAT(desk.shell("leeway simulate $FILES --repair-budget 1").error, has_text("nothing without --repair"));
}

}  // namespace leeway::test
