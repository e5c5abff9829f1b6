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
    const std::string example = GENERATE("fleet", "warehouse", "service");
    const Answer answer =
        desk.shell("leeway init 'new/a b' --example " + example +
                   " && diff -r -x __pycache__ -x '*.trace' 'new/a b' '" + LEEWAY_CONFIGS + "/" + example + "'");
    INFO(answer.out);
    CHECK(answer.code == 0);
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
