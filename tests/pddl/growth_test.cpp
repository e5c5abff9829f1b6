// Adds objects, steps and goals to a task in place. The oracle is the same input, ground all at once.

#include <fmt/core.h>

#include <algorithm>
#include <random>
#include <string>
#include <utility>
#include <vector>

#include "catch.h"
#include "growing_tasks.h"
#include "kit/rich_plans.h"
#include "kit/tasks.h"
#include "leeway/model/describe.h"
#include "leeway/model/lookup.h"
#include "leeway/model/reader.h"
#include "leeway/pddl/grounding.h"
#include "leeway/pddl/plan_reader.h"

namespace leeway::test {
namespace {

void check_old_ids(const Task& before, const Task& after, const model::Renumbering& renumbering) {
    for (const model::Variable variable : before.variables.ids()) {
        CHECK(before.variables.symbol(variable) == after.variables.symbol(variable));
        CHECK(std::ranges::equal(before.variables.arguments(variable), after.variables.arguments(variable)));
    }
    for (const EventId event : before.events()) {
        CHECK(model::describe(before, event) == model::describe(after, renumbering(event)));
        CHECK((renumbering(event) == event || before.is_inner(event) || before.is_timed(event)));
        for (const model::Condition condition : before.conditions[event]) {
            CHECK(model::describe(before, condition) == model::describe(after, condition));
        }
    }
    for (const StepId step : before.steps()) {
        CHECK(std::ranges::equal(before.latches[step], after.latches[step], {}, &model::Latch::flag,
                                 &model::Latch::flag));
    }
}

TEST_CASE("a task that grows in pieces means the same as one ground at once, and keeps its ids") {
    for (std::uint32_t seed = 0; seed < 160; ++seed) {
        const RichPlan text = rich_plan(seed, static_cast<Extra>(seed % 4), seed % 3 == 0);
        INFO(text.all());
        const Task whole = task_from(text.domain, text.problem, text.plan);
        std::mt19937 random(seed);
        std::size_t count = random() % whole.step_count();
        Task task = pddl::read_task({"d", text.domain}, {"p", text.problem}, steps_between(whole, 0, count));
        Task copied = task;
        const auto appender = task.reader->appender_for(task);
        while (count < whole.step_count()) {
            const Task before = task;  // NOLINT(performance-unnecessary-copy-initialization): the appender changes it.
            const std::size_t first = std::exchange(count, std::min(count + random() % 3, whole.step_count()));
            check_old_ids(before, task, appender->add_steps(steps_between(whole, first, count), std::nullopt));
            copied = model::extend_task(copied, steps_between(whole, first, count), std::nullopt);
        }
        CHECK(meaning_of(task) == meaning_of(whole));
        CHECK(meaning_of(copied) == meaning_of(whole));
    }
}

TEST_CASE("objects, steps and a goal that come later mean the same as if they had been there") {
    const std::string first = "(in p a) (= (weight p) 2)";
    const std::string second = "(in q a) (fragile q) (= (weight q) 3)";
    const std::string early = "0.000: (carry r p a b) [2]\n";
    const std::string late = "3: (pad q)\n4: (carry r q a b) [3]\n8: (drain r) [1]\n10: (pad p)\n11: (lock-up)\n";
    const std::string goal = "(and (in p b) (in q b))";
    Task task = ward_task("p - parcel", first, "(in p b)", early);
    const auto appender = task.reader->appender_for(task);
    appender->add_objects({"job", "(:objects q - parcel) (:init " + second + ")"});
    appender->add_steps(plan_from(late), goal);
    const Task whole = ward_task("p q - parcel", first + second, goal, early + late);
    CHECK(meaning_of(task) == meaning_of(whole));
    CHECK(orderings_of(task) == orderings_of(whole));
    CHECK(task.initial_values[model::find_fluent(task, "(trips q)")] == 0);

    const std::string problem = task.reader->write_problem(task, {}, {}, {}, {});
    CHECK_THAT(problem, has_text("(:objects q - parcel a b - room"));
    CHECK_THAT(problem, has_text("(:goal " + goal + ")"));
    CHECK(meaning_of(task_from(ward_domain, problem, early + late)) == meaning_of(whole));
}

TEST_CASE("a step that is added later has the later number, whatever its time") {
    const Task first = ward_task("p - parcel", "(in p a)", "(in p a)", "5: (pad p)");
    const Task task = model::extend_task(first, plan_from("0: (pad p)"), std::nullopt);
    CHECK(model::StepFinder(task).find_one("(pad p)#1") == model::StepId(0));
    CHECK(model::StepFinder(task).find_one("(pad p)#2") == model::StepId(1));
}

TEST_CASE("what an addition says of known objects is returned, and not set") {
    Task task = ward_task("p - parcel", "(in p a) (= (weight p) 2)", "(in p a)", "0: (lock-up)");
    const model::Values others = task.reader->appender_for(task)->add_objects(
        {"job", task.reader->objects_text("q - parcel ; New.", "(:init (= (weight p) 1) (not (in p a)) (in q a))")});
    const model::Variable weight = model::find_fluent(task, "(weight p)");
    CHECK(others == model::Values{{weight, 1}, {model::find_fact(task, "(in p a)", true), 0}});
    CHECK(task.initial_values[weight] == 2);
}

TEST_CASE("an addition that would change what is ground is refused, and changes nothing") {
    Task task = ward_task("p - parcel", "(in p a)", "(in p a)", "0: (lock-up)");
    const Lines before = meaning_of(task);
    const auto appender = task.reader->appender_for(task);
    const auto add = [&](const std::string& text) { appender->add_objects({"job", text}); };
    CHECK_THROWS_WITH(add("(:objects q - parcel c - room)"), has_text("cannot add 'c': a 'forall' or 'exists'"));
    CHECK_THROWS_WITH(add("(:objects q p - parcel)"), has_text("job:1:13: there is an object 'p' already"));
    CHECK_THROWS_WITH(add("(:objects q - parcel) (:init (at 5 (padded q)))"), has_text("a timed literal for new"));
    CHECK_THROWS_WITH(add("(:objects q - parcel) (:init (in q c))"), has_text("unknown object 'c'"));
    CHECK_THROWS_WITH(add("(:objects q - parcel) (:goal (in q a))"), has_text("unknown section ':goal'"));
    CHECK_THROWS_WITH(add("(:objects q - parcel))"), has_text("a ')' too many"));
    CHECK_THROWS_WITH(appender->add_steps(plan_from("1: (pad q)"), "(in p b)"), has_text("unknown object 'q'"));
    CHECK_THROWS_WITH(appender->add_steps(plan_from("1: (pad p)"), "(in q b)"), has_text("the goal:1:5: unknown"));
    CHECK(task.objects.size() == 4);
    CHECK(meaning_of(task) == before);
}

// A row of accesses that is listed again adds its entries again, so this count shows each old step that is revisited.
std::size_t entries_of(const Task& task) {
    return task.variables.size() + task.expressions.value_count() + task.formulas.value_count() +
           task.comparisons.size() + task.conditions.value_count() + task.effects.value_count() +
           task.invariants.value_count() + task.accesses.value_count() + task.derivations.strata.value_count();
}

TEST_CASE("the work for a job does not depend on how many came before") {
    Task task = ward_task("", "", "(and)", "");
    const auto appender = task.reader->appender_for(task);
    const auto work_of = [&](const std::string& objects, const std::string& plan) {
        const std::size_t before = entries_of(task);
        appender->add_objects({"job", objects});
        appender->add_steps(plan_from(plan), std::nullopt);
        return entries_of(task) - before;
    };
    std::vector<std::size_t> work;
    for (int job = 0; job < 500; ++job) {
        const std::string p = "p" + std::to_string(job);
        work.push_back(work_of(fmt::format("(:objects {0} - parcel) (:init (in {0} a) (fragile {0}))", p),
                               "0: (carry r " + p + " a b) [1]"));
        work.back() += work_of("", "0: (pad " + p + ")");  // Gives a fact that the last step reads its first writer.
    }
    CHECK(std::ranges::count(work, work.back()) >= std::ssize(work) - 1);
}

TEST_CASE("a planner's output that only says that it found no plan has no steps") {
    const Task task = ward_task("", "", "(and)", "");
    CHECK_THROWS_AS(pddl::read_plan({"output", "no plan found\n"}, task.domain, task.objects), pddl::NoStepsError);
}

}  // namespace
}  // namespace leeway::test
