// The built-in planner, through the program.

#include "desk.h"

namespace leeway::test {

TEST_CASE("what 'plan' prints is a plan file, and is valid") {
    const Desk desk;
    const Answer answer = desk.shell(
        "leeway plan domain.pddl problem.pddl --planner-timeout 5 >found && leeway check domain.pddl problem.pddl "
        "found "
        "--strict --json");
    REQUIRE(answer.code == 0);
    CHECK_THAT(desk.read("found"), has_text("; " + answer.field("/actions") + " actions, makespan "));
    CHECK(std::stod(answer.field("/makespan")) <=
          std::stod(desk.shell("leeway partialize $FILES --json").field("/makespan")));
}

TEST_CASE("with no plan, 'plan' names the goal, writes no file, and answers no") {
    const Desk desk;
    desk.shell("sed -i 's/(:goal (and/& (has-pump port) /' problem.pddl");
    const Answer answer = desk.shell("leeway plan domain.pddl problem.pddl --plan-out found --json");
    CHECK(answer.code == 1);
    CHECK(answer.field("/cause") == "unreachable");
    CHECK(answer.field("/goals/0") == "(has-pump port)");
    CHECK_FALSE(std::filesystem::exists(desk.path("found")));
    desk.expect_error("leeway simulate domain.pddl problem.pddl", 1, "can reach (has-pump port)");
    desk.expect_error("leeway plan domain.pddl problem.pddl --plan-out problem.pddl", 2, "is given twice");
}

TEST_CASE("'simulate' plans for itself, alike each time, and its trace needs no planner") {
    const Desk desk;
    const std::string run = "leeway simulate domain.pddl problem.pddl --delay 0.9:1.2 --planner-timeout 0.05 --json ";
    CHECK(desk.shell(run + "--trace t --plan-out first").field("/outcome") == "success");
    desk.shell(run + "--plan-out second");
    CHECK(desk.read("first") == desk.read("second"));
    CHECK(desk.shell("leeway replay t --json").field("/same") == "true");
    desk.expect_error("leeway check domain.pddl problem.pddl", 2, "'leeway plan' finds one");
}

TEST_CASE("the manual's example of a new plan after a fault needs no other program") {
    const Desk desk;
    const std::string run = "leeway simulate $FILES --news '10:(fuel red)=10' --repair --json";
    CHECK(desk.shell(run).field("/outcome") == "failed");
    const Answer answer = desk.shell("PATH= " + run + " --replan");
    INFO(answer.error);
    CHECK(answer.field("/outcome") == "success");
    CHECK(answer.field("/replannings") == "1");
}

}  // namespace leeway::test
