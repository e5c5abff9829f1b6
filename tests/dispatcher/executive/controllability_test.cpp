// What the controllability check says of a plan before it runs.

#include "catch.h"
#include "dispatcher/examples.h"
#include "dispatcher/script.h"

namespace leeway::test {
namespace {

std::string conflict_of(const model::Task& task, const std::string& configuration) {
    const dispatcher::DispatchPlan plan = compile_with(task, {.configuration = configuration});
    std::string text;
    for (const std::string& line : plan.controllability->conflict.value_or(dispatcher::Conflict()).lines) {
        text += line + "\n";
    }
    return text;
}

}  // namespace

TEST_CASE("an uncontrollable plan is explained by the durations and orderings that conflict") {
    CHECK(conflict_of(gate("(at 50 (not (q)))"), R"({"bounds": "0.5:2.4"})").empty());
    CHECK(conflict_of(gate("(at 50 (not (q)))"), R"({"bounds": "0.5:2.5"})") ==
          "(approach) may take as long as 25\n"
          "end of (approach) before start of (pass): causal link on (p)\n"
          "(pass) may take as long as 25\n"
          "end of (pass) before (at 50 (not (q))): threat on (q)\n");
    CHECK_THAT(conflict_of(cellar(), R"({"bounds": "0.7:1"})"), has_text("may take as little as 3.5"));
}

TEST_CASE("a plan whose orderings are enough has no waits") {
    const dispatcher::DispatchPlan plan =
        compile_with(gate("(at 50 (not (q)))"), {.configuration = R"({"bounds": "0.5:2.4"})"});
    CHECK_FALSE(plan.controllability->conflict);
    CHECK(plan.controllability->waits.size() == 0);
}

TEST_CASE("the largest overrun that a plan is sure to survive") {
    const auto factor = [](const model::Task& task) {
        return dispatcher::survivable_factor(task, ordered_plan(task), {});
    };
    CHECK(factor(gate("(at 50 (not (q)))")) == 2.499);
    CHECK(factor(cellar()) == 1.249);
    CHECK(factor(overlap()) == std::numeric_limits<double>::infinity());
}

}  // namespace leeway::test
