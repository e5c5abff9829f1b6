// Some steps as a task of their own. The oracle is the same steps, ground with a problem that begins in the same state.

#include "leeway/model/slice.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <iterator>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "catch.h"
#include "growing_tasks.h"
#include "kit/rich_plans.h"
#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/pddl/grounding.h"

namespace leeway::test {
namespace {

// Lists the events, and then the violation or the compiled plan.
Lines compiled_meaning_of(const Task& task) {
    Lines lines = events_of(task);
    const auto result = partialize::validate_and_partialize(task, {}, lines);
    if (const auto* violation = std::get_if<model::Violation>(&result)) {
        const std::uint32_t line = violation->step.valid() ? task.plan.steps[violation->step].line : 0;
        lines.push_back(fmt::format("line {} at {}: {}", line, violation->time.text(), violation->message));
        return lines;
    }
    const dispatcher::DispatchPlan plan = dispatcher::compile(task, std::get<partialize::Partialization>(result).plan,
                                                              dispatcher::OrderingMode::delay_proof);
    std::ranges::copy(orderings_of(task, plan.ordered), std::back_inserter(lines));
    lines.push_back("ends at " + plan.makespan.text());
    return lines;
}

model::State state_after(const Task& task, std::size_t step_count) {
    model::TransitionModel world(task);
    for (const StepId step : IdRange<StepId>(step_count)) {
        task.for_each_event(step, [&](EventId event) { world.apply(std::array{event}); });
    }
    return world.state();
}

std::string problem_from(const Task& task, const model::State& state, const std::string& goal) {
    std::string init;
    for (const model::Variable variable : task.variables.ids()) {
        if (task.variables.is_fluent(variable)) {
            init += fmt::format(" (= {} {})", model::describe(task, variable), state[variable]);
        } else if (task.variables.symbol(variable).id.valid() && !task.is_derived(variable) &&
                   state.is_true(variable)) {
            init += " " + model::describe(task, variable);
        }
    }
    return fmt::format("(define (problem own) (:domain {}) (:init{}) (:goal {}))", task.domain.name, init, goal);
}

void check_originals(const Task& whole, const model::Slice& part) {
    REQUIRE(part.original.size() == part.task.variables.size());
    CHECK(std::ranges::is_sorted(part.original));
    for (const model::Variable variable : part.original.ids()) {
        if (part.task.variables.symbol(variable).id.valid()) {
            CHECK(model::describe(part.task, variable) == model::describe(whole, part.original[variable]));
        }
    }
}

TEST_CASE("a slice means the same as its steps in a problem of their own") {
    const Lines sensed{"p", "q"};  // Or else the problem without timed literals would take some as static.
    std::size_t valid = 0;
    for (std::uint32_t seed = 0; seed < 120; ++seed) {
        const RichPlan text = rich_plan(seed, static_cast<Extra>(seed % 4));
        const std::string goal = seed % 3 == 0 ? "(or (reach o2) (> (level) 3))" : "(and)";
        const Task read = pddl::read_task({"d", text.domain}, {"p", text.problem}, plan_from(text.plan), sensed);
        const Task whole = model::with_spare_steps(model::extend_task(read, {}, goal), seed % 5);
        std::mt19937 random(seed);
        const std::size_t first = random() % whole.step_count();
        const std::size_t count = random() % (whole.step_count() - first + 1);
        INFO(text.all() << first << " and " << count);
        const model::State state = state_after(whole, first);
        const auto value_of = [&](model::Variable variable) {
            CHECK_FALSE(whole.is_derived(variable));
            return state[variable];
        };
        const model::Slice part = model::slice(whole, StepId(first), count, value_of, whole.goal);
        const Task own = pddl::read_task({"d", text.domain}, {"p", problem_from(whole, state, goal)},
                                         steps_between(whole, first, first + count), sensed);
        const Lines meaning = compiled_meaning_of(part.task);
        CHECK(meaning == compiled_meaning_of(own));
        check_originals(whole, part);
        valid += meaning.back().starts_with("ends at") ? 1U : 0U;
    }
    CHECK(valid > 40);
    CHECK(valid < 115);
}

TEST_CASE("a slice has only what its steps mention, and the format of their text") {
    Task task = ward_task("p q s - parcel", "(in p a) (in q a) (in s a) (= (weight q) 3)", "(in s a)", "0.5: (pad s)");
    const auto appender = task.reader->appender_for(task);
    appender->add_steps(plan_from("(pad p)\n(carry r q a b)"), std::nullopt);
    appender->add_steps(plan_from("1.2345: (pad q)"), std::nullopt);
    const auto cut = [&](std::size_t first, std::size_t count) {
        const auto initial = [&](model::Variable variable) { return task.initial_values[variable]; };
        return model::slice(task, StepId(first), count, initial).task;
    };
    CHECK((cut(0, 1).plan.has_times && !cut(1, 2).plan.has_times && !cut(2, 1).plan.has_times));
    CHECK(cut(1, 2).plan.precision == model::coarsest_precision);
    CHECK(cut(0, 4).plan.precision == time_from("0.0001"));
    CHECK(compiled_meaning_of(cut(1, 2)).back() == "ends at 3.000");

    const Task last = cut(3, 1);
    CHECK((last.plan.has_times && last.plan.precision == time_from("0.0001")));
    CHECK((last.objects.size() == 1 && last.variables.size() == 1 && last.event_count() == 2 && last.goal.empty()));
}

}  // namespace
}  // namespace leeway::test
