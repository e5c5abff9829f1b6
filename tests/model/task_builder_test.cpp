// Builds a plan through the model, and runs it. This program links no file reader.

#include "leeway/model/task_builder.h"

#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "catch.h"
#include "leeway/dispatcher/executive/executive.h"
#include "leeway/model/describe.h"
#include "leeway/model/lookup.h"
#include "leeway/partialize/partialize.h"

namespace leeway {
namespace {

using dispatcher::Finished;
using dispatcher::Tick;
using model::Change;
using model::Condition;
using stn::Time;
using Lines = std::vector<std::string>;

// One crane loads robot a, then robot b. Meanwhile b charges, for a drive that takes 10 units of its battery.
model::Task loading_task(double charge) {
    model::TaskBuilder builder("yard", "two-robots");
    const model::ObjectId a = builder.object("A", "robot");
    const model::ObjectId b = builder.object("B", "robot");
    const model::Variable is_free = builder.fact("crane-free");
    const model::Variable battery = builder.level("battery", {b});
    const model::Variable has_left = builder.fact("left", {b});
    builder.set_initial(is_free, 1);
    builder.set_initial(battery, 2);
    const auto load = [&](model::ObjectId robot, Time start) {
        builder.add_step({.action = "load",
                          .arguments = {robot},
                          .start = start,
                          .duration = Time::whole(5),
                          .at_start = {Condition::literal(is_free, true)},
                          .start_effects = {{Change::remove, is_free}},
                          .end_effects = {{Change::add, is_free}, {Change::add, builder.fact("loaded", {robot})}}});
    };
    load(a, Time());
    builder.add_step({.action = "charge",
                      .arguments = {b},
                      .start = Time::whole(1),
                      .duration = Time::whole(2),
                      .end_effects = {builder.change(battery, Change::increase, charge)}});
    load(b, Time::whole(6));
    builder.add_step({.action = "drive",
                      .arguments = {b},
                      .start = Time::whole(12),
                      .duration = Time::whole(3),
                      .at_start = {builder.compare(battery, model::Comparator::at_least, 10)},
                      .throughout = {Condition::literal(builder.fact("loaded", {b}), true)},
                      .start_effects = {builder.change(battery, Change::decrease, 10)},
                      .end_effects = {{Change::add, has_left}}});
    builder.add_goal(Condition::literal(has_left, true));
    return std::move(builder).build();
}

auto partialized(const model::Task& task) {
    Lines notices;
    return partialize::validate_and_partialize(task, {}, notices);
}

struct LoadingRun {
    // Returns the releases, the rejections and the outcome that the input causes.
    Lines step(int time, const dispatcher::Input& input) {
        std::vector<dispatcher::Output> outputs;
        executive.step(Time::whole(time), input, outputs);
        Lines lines;
        for (const dispatcher::Output& output : outputs) {
            if (const auto* dispatch = std::get_if<dispatcher::Dispatch>(&output)) {
                lines.push_back(dispatch->time.text() + " " + model::describe(task, dispatch->step));
            } else if (const auto* rejection = std::get_if<dispatcher::Rejection>(&output)) {
                lines.push_back(rejection->message);
            } else if (const auto* done = std::get_if<dispatcher::Done>(&output)) {
                lines.emplace_back(name_of(done->outcome));
            }
        }
        return lines;
    }

    model::Task task = loading_task(8);
    dispatcher::DispatchPlan plan = dispatcher::compile(
        task, std::get<partialize::Partialization>(partialized(task)).plan, dispatcher::OrderingMode::delay_proof);
    dispatcher::Executive executive{task, plan, dispatcher::Pacing::logical};
};

TEST_CASE("a built plan waits for a late step that frees a fact") {
    LoadingRun run;
    CHECK(run.step(0, Tick{}) == Lines{"0.000 (load a)", "0.000 (charge b)"});
    CHECK(run.step(2, Finished{2}).empty());
    CHECK(run.step(8, Tick{}).empty());
    CHECK(run.step(9, Finished{1}) == Lines{"9.001 (load b)"});
    CHECK(run.step(15, Finished{3}) == Lines{"15.001 (drive b)"});
    CHECK(run.step(18, Finished{4}) == Lines{"success"});
}

TEST_CASE("a built plan waits for a late step that raises a level") {
    LoadingRun run;
    run.step(0, Tick{});
    CHECK(run.step(4, Finished{1}) == Lines{"4.001 (load b)"});
    CHECK(run.step(9, Finished{3}).empty());
    CHECK(run.step(20, Finished{2}) == Lines{"20.001 (drive b)"});
}

TEST_CASE("a built plan is validated, and its parts are found by name") {
    const model::Task task = loading_task(7);
    CHECK_THAT(std::get<model::Violation>(partialized(task)).message, has_text("(battery b)"));
    CHECK(task.initial_values[model::find_fluent(task, "(battery B)")] == 2);
    CHECK_FALSE(model::find_observed(task, "(left a)", true, 1).valid());
    CHECK(model::StepFinder(task).find_one("(load b)") == model::StepId(2));
}

TEST_CASE("a run with no reader refuses a new plan, and goes on") {
    LoadingRun run;
    run.step(0, Tick{});
    const Lines answer = run.step(1, dispatcher::Replanning{.plan = "0: (load b) [5]"});
    REQUIRE(answer.size() == 1);
    CHECK_THAT(answer.front(), has_text("cannot take a new plan"));
    CHECK(run.step(5, Finished{1}) == Lines{"5.001 (load b)"});
}

TEST_CASE("a built task takes more objects and steps, and keeps its ids") {
    model::TaskBuilder builder(loading_task(8));
    const model::Variable is_free = builder.fact("crane-free");
    const model::StepId added = builder.add_step({.action = "load",
                                                  .arguments = {builder.object("C", "robot")},
                                                  .start = Time::whole(20),
                                                  .duration = Time::whole(5),
                                                  .at_start = {Condition::literal(is_free, true)}});
    const model::Task task = std::move(builder).build();
    CHECK(model::describe(task, model::StepId(2)) == "(load b)");
    CHECK(model::describe(task, added) == "(load c)");
    CHECK(task.accesses[model::start_of(added)].front().variable == is_free);
    CHECK(std::holds_alternative<partialize::Partialization>(partialized(task)));
}

TEST_CASE("the task builder refuses steps that would make a malformed task") {
    model::TaskBuilder builder("d", "p");
    const Time one = Time::whole(1);
    const model::ObjectId a = builder.object("a");
    const model::Variable level = builder.level("level");
    builder.add_step({.action = "go", .start = one, .duration = one});
    CHECK_THROWS_WITH(builder.add_step({.action = "go", .duration = one}), has_text("order of their start times"));
    CHECK_THROWS_WITH(builder.add_step({.action = "go", .start = one}), has_text("takes time"));
    CHECK_THROWS_WITH(builder.add_step({"go", {a}, one, one}), has_text("number of arguments"));
    CHECK_THROWS_WITH(builder.level("level", {a}), has_text("number of arguments"));
    CHECK_THROWS_WITH(
        builder.add_step({.action = "go", .start = one, .duration = one, .end_effects = {{Change::add, level}}}),
        has_text("only levels"));
}

}  // namespace
}  // namespace leeway
