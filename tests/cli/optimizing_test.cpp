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

}  // namespace leeway::test
