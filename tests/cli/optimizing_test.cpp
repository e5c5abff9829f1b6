// --optimize, --reorder and --repair, as a user gives them.

#include "desk.h"

namespace leeway::test {
namespace {

// Amber's flour is ready long before green's milk, but the plan gives green the market's dock first.
constexpr const char* slow_green =
    "sed -i 's/(minutes farm market) 28/(minutes farm market) 60/; s/(minutes market mill) 18/(minutes market mill) "
    "50/;"
    " /(at 120/d' problem.pddl;"
    " sed -i '/^;/d; s/^[0-9.]*: //; s/ \\[.*//' plan.txt; ";

}  // namespace

TEST_CASE("an optimised plan is valid as it is written, in both formats, and is dispatched so") {
    const Desk desk;
    const Answer kept = desk.shell(std::string(slow_green) + "leeway partialize $FILES --optimize makespan --json");
    const Answer free = desk.shell("leeway partialize $FILES --reorder --out best.json --plan-out best.txt --json");
    CHECK(kept.field("/makespan") == "130.004");
    CHECK(free.field("/makespan") == "102.003");
    CHECK(free.field("/optimal") == "true");
    CHECK(free.field("/too_large_to_encode") == "false");
    CHECK(free.field("/lower_bound") == free.field("/makespan"));
    for (const char* command :
         {"check domain.pddl problem.pddl best.txt --strict", "check domain.pddl problem.pddl best.json",
          "simulate domain.pddl problem.pddl best.json", "simulate $FILES --reorder --trace t", "replay t",
          "compile $FILES --reorder"}) {
        INFO(command);
        const Answer answer = desk.shell(std::string("leeway ") + command + " --json");
        CHECK(answer.code == 0);
        CHECK(answer.field("/makespan") == free.field("/makespan"));
    }
}

TEST_CASE("with no time to search, the result is the greedy one and claims no proof") {
    const Desk desk;
    const Answer answer = desk.shell("leeway partialize $FILES --optimize orderings --time-limit 0 --json");
    CHECK(answer.code == 0);
    CHECK(std::stoi(answer.field("/lower_bound")) <= std::stoi(answer.field("/orderings")));
    desk.expect_error("leeway partialize $FILES --optimize speed", 2, "makespan");
    desk.expect_error("leeway partialize $FILES --reorder --threads 0", 2, "from 1 to 1024");
    desk.expect_error("leeway simulate $FILES --breakdowns 2:5", 2, "CHANCE:T");
}

TEST_CASE("a simulation with repair replays exactly, and a what-if shows what repair would have saved") {
    const Desk desk;
    const std::string late = "leeway simulate $FILES --late '(drive green farm market)=40' --json --trace ";
    const Answer plain = desk.shell(late + "plain");
    const Answer repaired = desk.shell(late + "repaired --repair");
    CHECK(plain.field("/reorderings") == "0");
    CHECK(repaired.field("/reorderings") == "1");
    CHECK(desk.shell("leeway replay repaired --json").field("/same") == "true");
    CHECK(desk.shell("leeway replay plain --repair --json").field("/reorderings") == "1");
}

TEST_CASE("repair in an open run saves a due time, but not at the cost of a more urgent job") {
    const Desk desk;
    const auto late_jobs = [&](int priority, const std::string& flags) {
        const std::string ride = R"x({"time": 0, "type": "add", "goal": "(free lift1)", )x";
        desk.write("jobs", ride + R"x("job": "a", "plan": "(ride ada lift1 hall basement)", "priority": )x" +
                               std::to_string(priority) + "}\n" + ride +
                               R"x("job": "b", "plan": "(ride bob lift1 hall basement)", "due": 20})x");
        return desk.shell("leeway simulate site/domain.pddl site/problem.pddl --jobs jobs --json " + flags)
            .field("/jobs/late");
    };
    REQUIRE(desk.shell("leeway init site --example jobs").code == 0);
    CHECK(late_jobs(0, "") == "1");
    CHECK(late_jobs(0, "--repair") == "0");
    CHECK(late_jobs(1, "--repair") == "1");
}

TEST_CASE("a job shop's completion is the sum of its jobs' ends") {
    const Desk desk;
    desk.write("shop", "2 1\n0 5\n0 1\n");  // The one machine ends at 6 in either order.
    CHECK(desk.shell("leeway partialize shop --reorder --optimize completion --json").field("/completion") == "7.001");
}

TEST_CASE("for completion, a robot that is near its goal passes one that is not") {
    const Desk desk;
    desk.write("paths",
               "Agent 0: (1,0)->(1,1)->(1,2)->(1,3)->(1,4)->(1,5)->(1,6)\nAgent 1: (0,2)->(0,2)->(0,2)->(1,2)->(2,2)");
    const Answer proved = desk.shell("leeway partialize paths --reorder --optimize completion --json");
    CHECK(proved.field("/optimal") == "true");
    CHECK(proved.field("/completion") == "9.007");  // The second robot arrives at 2, and delays the first by 1.
    CHECK(desk.shell("leeway partialize paths --reorder --json").field("/makespan") == "6.005");
    const Answer run = desk.shell("leeway simulate paths --repair --optimize completion --trace t --json");
    CHECK(run.field("/reorderings") == "1");
    CHECK(run.field("/makespan") == "7.006");
    CHECK(desk.shell("leeway replay t --json").field("/same") == "true");
    CHECK_THAT(desk.read("t"), has_text(R"("repair_objective":"completion")"));
    CHECK_THAT(desk.shell("leeway simulate paths --optimize completion").error, has_text("changes nothing without"));
}

TEST_CASE("completion gives way to the plan's deadline, before a run and in it") {
    const Desk desk;
    desk.write("tasks", "task,duration,after,needs\nfirst,1,,m\nlong,5,,x m\ntail,20,long,x\ns1,1,,y m\ns2,1,,z m\n");
    for (const char* flag : {"--reorder", "--repair"}) {
        const std::string run = std::string("leeway simulate tasks --json --optimize completion ") + flag;
        CHECK(std::stod(desk.shell(run).field("/makespan")) > 27);
        CHECK(desk.shell(run + " --deadline 27").field("/outcome") == "success");
    }
}

}  // namespace leeway::test
