#include "leeway/planner/ground_task.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "leeway/model/reader.h"

namespace leeway::planner {

namespace {

// Takes out of a derived fact's rule the facts that can never be true. A rule such as "some neighbour is live"
// otherwise has a part for every object, and each step that tests the fact would access them all.
Condition without_unreachable(model::Task& task, Condition condition, const model::Variables& reachable) {
    using Kind = Condition::Kind;
    const Condition impossible{Kind::any_of, 0};  // The first formula is the empty disjunction.
    if (condition.is_literal() && !task.is_derived(condition.fact()) &&
        !reachable.find(task.variables.symbol(condition.fact()), task.variables.arguments(condition.fact())).valid()) {
        return condition.wanted() ? impossible : Condition();
    }
    if (!condition.is_formula()) {
        return condition;
    }
    const bool is_conjunction = condition.kind == Kind::all_of;
    std::vector<Condition> parts;
    bool is_changed = false;
    for (std::size_t at = 0; at < task.formulas[condition.formula()].size(); ++at) {
        const Condition old = task.formulas[condition.formula()][at];
        const Condition part = without_unreachable(task, old, reachable);
        const bool is_false = part.kind == Kind::any_of && part.index == 0;
        if (is_conjunction ? is_false : part.kind == Kind::always) {
            return part;
        }
        is_changed = is_changed || part.kind != old.kind || part.index != old.index;
        if (!is_false && part.kind != Kind::always) {
            parts.push_back(part);
        }
    }
    if (parts.empty()) {
        return is_conjunction ? Condition() : impossible;
    }
    return is_changed ? Condition{condition.kind, static_cast<std::uint32_t>(task.formulas.add_row(parts).index())}
                      : condition;
}

std::size_t count_entries(const model::Task& task) {
    return task.conditions.value_count() + task.invariants.value_count() + task.effects.value_count() +
           task.formulas.value_count() + task.expressions.value_count() + (task.accesses.value_count() / 2);
}

// Grounds the steps in batches, between which the budget is checked. Quantifiers and derived facts can make one step
// cost as much as a million, so the batches begin small.
void ground_steps(model::Task& ground, const model::PrintedPlan& steps, const model::Variables& reachable,
                  Budget& budget) {
    constexpr Work work_per_entry = 30;
    constexpr Work work_per_batch = work_per_second / 200;
    constexpr std::size_t entries_per_step = 20;
    std::size_t simplified = 0;
    std::size_t derived_leaves = 0;
    const auto simplify_new_rules = [&] {
        for (; simplified < ground.derivations.bodies.size(); ++simplified) {
            if (const Variable fact(simplified); ground.is_derived(fact)) {
                ground.derivations.bodies[fact] =
                    without_unreachable(ground, ground.derivations.bodies[fact], reachable);
                ground.for_each_leaf(ground.derivations.bodies[fact], [&](Condition /*leaf*/) { ++derived_leaves; });
            }
        }
    };
    simplify_new_rules();
    const std::unique_ptr<model::Appender> appender = model::reader_of(ground).appender_for(ground);
    // Otherwise each batch would list again the accesses of all earlier steps that read what it is the first to change.
    for (const Variable fact : reachable.ids()) {
        if (ground.domain.predicates[reachable.symbol(fact).id].is_changed_by_actions) {
            appender->add_variable(reachable.symbol(fact), reachable.arguments(fact));
            ground.is_changed[ground.variables.find(reachable.symbol(fact), reachable.arguments(fact))] = true;
        }
    }
    budget.charge(reachable.size() * work_per_entry);
    for (std::size_t next = 0, size = 1; next < steps.steps.size();) {
        model::PrintedPlan batch;
        for (; next < steps.steps.size() && batch.steps.size() < size; ++next) {
            batch.steps.add(steps.steps[StepId(next)]);
            batch.arguments.add_row(steps.arguments[StepId(next)]);
        }
        const std::size_t before = count_entries(ground);
        appender->add_steps([&](const auto& /*domain*/, const auto& /*objects*/) { return batch; }, std::nullopt);
        simplify_new_rules();
        appender->commit();
        const Work work = ((count_entries(ground) - before) * work_per_entry) + (size * derived_leaves * 2);
        size = std::clamp<std::size_t>(size * work_per_batch / (work + 1), 1, std::min<std::size_t>(8 * size, 4096));
        budget.charge(work);
        if (count_entries(ground) > entries_per_step * budget.limits().max_ground_steps) {
            throw TooManySteps(fmt::format("the quantifiers and derived facts of '{}' and other actions expand too far",
                                           ground.action(StepId(next - 1)).name));
        }
    }
}

}  // namespace

model::Task ground_reachable(const model::Task& problem, Budget& budget) {
    constexpr Work work_per_binding = 2;
    constexpr Work work_per_listed_step = 30;
    const auto require_room = [max = budget.limits().max_ground_steps](std::size_t count) {
        if (count > max) {
            throw TooManySteps(fmt::format("the problem has more than {} ground actions or facts", max));
        }
    };

    // All are listed before any is ground, so that a problem past the limit is refused quickly.
    model::PrintedPlan steps;
    const auto add_step = [&](model::ActionId action, std::span<const model::ObjectId> arguments) {
        require_room(steps.steps.size() + 1);
        budget.charge(work_per_listed_step);
        steps.steps.add({.action = action});
        steps.arguments.add_row(arguments);
    };
    const model::Variables reachable = model::reader_of(problem).list_reachable_steps(
        problem, {add_step, [&](std::size_t bindings) { budget.charge(bindings * work_per_binding); }, require_room});
    model::Task ground = problem;
    ground_steps(ground, steps, reachable, budget);
    return ground;
}

std::size_t derivation_size(const model::Task& task) {
    std::size_t count = 0;
    for (const Condition body : task.derivations.bodies) {
        task.for_each_leaf(body, [&](Condition leaf) { count += leaf.kind == Condition::Kind::always ? 0 : 1; });
    }
    return count;
}

Time makespan_of(std::span<const PlannedStep> steps) {
    Time end;
    std::ranges::for_each(steps, [&](const PlannedStep& each) { end = std::max(end, each.interval.end()); });
    return end;
}

std::string write_sequence(const model::Task& ground, Sequence steps) {
    std::ranges::stable_sort(steps, {}, [](const PlannedStep& each) { return each.interval.start; });
    std::string text;
    for (const PlannedStep& each : steps) {
        text += model::write_step(ground, each.step, each.interval) + '\n';
    }
    return text;
}

}  // namespace leeway::planner
