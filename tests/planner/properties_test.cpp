// The planner on random problems, against a validator that shares no code with it, and against trying every sequence.

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "catch.h"
#include "kit/random_plans.h"
#include "kit/rich_plans.h"
#include "leeway/model/validation.h"
#include "planner/planning.h"
#include "seeds.h"

namespace leeway::test {
namespace {

constexpr double toy_seconds = 0.01;

// Returns the problem's actions as the plan uses them.
ToyPlan toy_plan_from(const ToyPlan& problem, const std::string& text) {
    ToyPlan found = problem;
    found.steps.clear();
    if (text.empty()) {
        return found;
    }
    const model::Task task = task_from(problem.domain_text(), problem.problem_text(), text);
    for (const model::StepId step : task.steps()) {
        found.steps.push_back(problem.steps.at(std::stoul(task.action(step).name.substr(1))));
        found.steps.back().time = task.plan.steps[step].start.ticks();
    }
    return found;
}

// Extends `plan` by up to `depth` of the actions, one after the other, in every way.
bool has_sequence(const std::vector<ToyStep>& actions, ToyPlan& plan, int depth) {
    if (judge(plan) == ToyVerdict::valid) {
        return true;
    }
    ToyPlan aimless = plan;
    aimless.goal.clear();
    if (depth == 0 || judge(aimless) != ToyVerdict::valid) {
        return false;
    }
    const Ticks next = plan.steps.empty() ? 1'000 : plan.steps.back().time + plan.steps.back().duration + 1'000;
    return std::ranges::any_of(actions, [&](ToyStep action) {
        action.time = next;
        plan.steps.push_back(action);
        const bool is_found = has_sequence(actions, plan, depth - 1);
        plan.steps.pop_back();
        return is_found;
    });
}

ToyPlan with_random_goal(ToyPlan plan, RandomPlans& random) {
    plan.goal = {
        {random.below(4) == 0 ? ToyCondition::Kind::is_false : ToyCondition::Kind::is_true, random.below(toy_facts)}};
    if (random.below(2) == 0) {
        plan.goal.push_back({ToyCondition::Kind::sum_at_least, 0, random.below(3) - 1, 1, random.below(6)});
    } else {
        plan.goal.push_back({ToyCondition::Kind::is_true, random.below(toy_facts)});
    }
    return plan;
}

}  // namespace

TEST_CASE("every plan is valid, and one is found wherever a short sequence exists") {
    int with_steps = 0;
    int without_plan = 0;
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(600U, 100U)); ++seed) {
        RandomPlans random(seed);
        const auto timing = seed % 2 == 0 ? RandomPlans::Timing::serial : RandomPlans::Timing::spaced;
        const ToyPlan problem = with_random_goal(random.valid(timing, 5), random);
        INFO("seed " << seed << '\n' << problem.domain_text() << problem.problem_text());
        const auto result = plan_for(problem.domain_text(), problem.problem_text(), toy_seconds);
        if (const auto* plan = std::get_if<planner::Plan>(&result)) {
            INFO(plan->text);
            CHECK(judge(toy_plan_from(problem, plan->text)) == ToyVerdict::valid);
            with_steps += plan->step_count > 0 ? 1 : 0;
            continue;
        }
        const auto& failure = std::get<planner::Failure>(result);
        INFO(describe(failure));
        ToyPlan empty = toy_plan_from(problem, "");
        CHECK_FALSE(has_sequence(problem.steps, empty, 3));
        ++without_plan;
    }
    CHECK(with_steps > full_or_short(50, 5));
    CHECK(without_plan > full_or_short(50, 5));
}

// These plans are full of overlapping actions, so the planner often has none. But it must never deny that one exists.
TEST_CASE("a goal that some plan reaches is never called unreachable") {
    int overlaps = 0;
    for (std::uint32_t seed = 0; seed < seeds(300); ++seed) {
        RandomPlans random(seed);
        ToyPlan known = random.valid(RandomPlans::Timing::spaced);
        for (int fact = 0; fact < toy_facts; ++fact) {
            known.goal.push_back({ToyCondition::Kind::is_true, fact});
            known.goal.back().kind =
                judge(known) == ToyVerdict::valid ? known.goal.back().kind : ToyCondition::Kind::is_false;
        }
        INFO("seed " << seed << '\n' << all_text(known));
        const auto result = plan_for(known.domain_text(), known.problem_text(), toy_seconds);
        if (const auto* failure = std::get_if<planner::Failure>(&result)) {
            CHECK(failure->cause != planner::Failure::Cause::unreachable);
            overlaps += failure->cause == planner::Failure::Cause::needs_overlap ? 1 : 0;
        }
    }
    CHECK(overlaps > 0);
}

TEST_CASE("with every feature of the language, a plan is valid, and a reachable goal is not denied") {
    int found = 0;
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(120U, 16U)); ++seed) {
        const RichPlan known = rich_plan(seed, static_cast<Extra>(seed % 4));
        INFO("seed " << seed << '\n' << known.all());
        const auto result = plan_for(known.domain, known.problem, toy_seconds);
        if (const auto* failure = std::get_if<planner::Failure>(&result)) {
            INFO(describe(*failure));
            CHECK(failure->cause != planner::Failure::Cause::unreachable);
        } else if (const auto& plan = std::get<planner::Plan>(result); plan.step_count > 0) {
            CHECK(std::holds_alternative<model::Timeline>(
                model::validate_strictly(task_from(known.domain, known.problem, plan.text))));
            ++found;
        }
    }
    CHECK(found > full_or_short(5, 0));
}

}  // namespace leeway::test
