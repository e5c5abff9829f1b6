#include "leeway/planner/failure.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "leeway/model/describe.h"
#include "leeway/planner/relaxed_plan.h"
#include "leeway/support/abridged.h"
#include "leeway/support/text.h"

namespace leeway::planner {
namespace {

std::vector<std::string> list_unreachable(const PlanPrefix& prefix, const RelaxedTask& relaxed) {
    const model::Task& ground = prefix.task().ground;
    RelaxedPlan heuristic(relaxed);
    PortableRandom random(1);
    heuristic.prefer({.step = 0, .time = 1}, random);
    heuristic.compute(prefix);
    std::vector<std::string> goals;
    for (const RelaxedTask::Goal& goal : relaxed.goals) {
        if ((!goal.constraint || prefix.is_pending(*goal.constraint)) && !heuristic.can_reach(goal)) {
            goals.push_back(goal.constraint ? model::describe(ground, ground.constraints[*goal.constraint])
                                            : model::describe(ground, goal.condition));
        }
    }
    return goals;
}

std::string first_few(std::vector<std::string> goals) {
    constexpr std::size_t max_named = 5;
    return listed(abridged(std::move(goals), max_named));
}

}  // namespace

std::string_view name_of(Failure::Cause cause) {
    constexpr auto names =
        std::to_array<std::string_view>({"unreachable", "needs_overlap", "no_sequence", "out_of_time", "too_large"});
    return names.at(static_cast<std::size_t>(cause));
}

std::string describe(const Failure& failure) {
    constexpr std::string_view advice = "The built-in planner does not plan that; give another with --planner";
    const std::string suspicion =
        failure.detail.empty() ? "" : fmt::format(". Actions may have to overlap: {}. {}", failure.detail, advice);
    switch (failure.cause) {
        case Failure::Cause::unreachable:
            return fmt::format("no sequence of actions can reach {}{}", first_few(failure.goals),
                               failure.detail.empty() ? "" : " " + failure.detail);
        case Failure::Cause::needs_overlap:
            return fmt::format("actions have to overlap to reach {}{}. {}", first_few(failure.goals),
                               failure.detail.empty() ? "" : ": " + failure.detail, advice);
        case Failure::Cause::no_sequence:
            return fmt::format(
                "the search has found no sequence of actions that reaches {} with the rest of the goal{}",
                first_few(failure.goals),
                suspicion.empty() && failure.may_have_missed
                    ? ". It does not try every duration and wait, so another planner may find one (--planner)"
                    : suspicion);
        case Failure::Cause::out_of_time:
            return OutOfTime().what() + suspicion;
        default:
            return failure.detail + ", which is too much for the built-in planner; give another with --planner";
    }
}

Failure explain_exhaustion(const SearchTask& task, Budget& budget) {
    PlanPrefix prefix(task, budget);
    const RelaxedTask sequential(task, RelaxedTask::Overlap::none, budget);
    std::vector<std::string> goals = list_unreachable(prefix, sequential);
    std::string hint = describe_overlap_hint(task.ground, sequential.overlap_hint);
    if (goals.empty()) {
        for (const Condition condition : task.goal) {
            if (!prefix.holds_at_end(condition)) {
                goals.push_back(model::describe(task.ground, condition));
            }
        }
        if (!task.ground.constraints.empty()) {
            goals.emplace_back("the problem's constraints");
        }
        return {Failure::Cause::no_sequence, std::move(goals), std::move(hint),
                !task.ground.constraints.empty() || !task.timed.empty() ||
                    std::ranges::any_of(task.steps, [&](StepId step) { return prefix.has_choice_of_duration(step); })};
    }
    const RelaxedTask overlapping(task, RelaxedTask::Overlap::allowed, budget);
    if (std::vector<std::string> lost = list_unreachable(prefix, overlapping); !lost.empty()) {
        return {Failure::Cause::unreachable, std::move(lost), overlapping.has_deadlines ? "in time" : ""};
    }
    return {Failure::Cause::needs_overlap, std::move(goals), std::move(hint)};
}

std::string describe_overlap_hint(const model::Task& ground, std::pair<StepId, Variable> hint) {
    return hint.first.valid() ? fmt::format("what {} does to {} matters while it runs",
                                            model::describe(ground, hint.first), model::describe(ground, hint.second))
                              : "";
}

}  // namespace leeway::planner
