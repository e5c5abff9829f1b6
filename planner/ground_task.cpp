#include "leeway/planner/ground_task.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "leeway/model/reader.h"

namespace leeway::planner {

model::Task ground_reachable(const model::Task& problem, Budget& budget) {
    constexpr std::size_t steps_per_batch = 1024;  // The budget is checked between two batches.
    constexpr Work work_per_binding = 2;
    constexpr Work work_per_listed_step = 30;
    constexpr Work work_per_table_entry = 20;
    const auto require_room = [max = budget.limits().max_ground_steps](std::size_t count) {
        if (count > max) {
            throw TooManySteps(fmt::format("the problem has more than {} ground actions or facts", max));
        }
    };

    // All are listed before any is ground, so that a problem past the limit is refused quickly.
    std::vector<model::PrintedPlan> batches;
    std::size_t count = 0;
    const auto add_step = [&](model::ActionId action, std::span<const model::ObjectId> arguments) {
        if (count++ % steps_per_batch == 0) {
            batches.emplace_back();
        }
        require_room(count);
        budget.charge(work_per_listed_step);
        batches.back().steps.add({.action = action});
        batches.back().arguments.add_row(arguments);
    };
    const model::Reader& reader = model::reader_of(problem);
    reader.list_reachable_steps(
        problem, {add_step, [&](std::size_t bindings) { budget.charge(bindings * work_per_binding); }, require_room});

    model::Task ground = problem;
    const std::unique_ptr<model::Appender> appender = reader.appender_for(ground);
    const auto count_entries = [&] {
        return ground.conditions.value_count() + ground.invariants.value_count() + ground.effects.value_count() +
               ground.formulas.value_count() + ground.expressions.value_count();
    };
    for (model::PrintedPlan& batch : batches) {
        constexpr std::size_t entries_per_step = 20;  // Quantifiers can make a few steps as large as many.
        const std::size_t before = count_entries();
        appender->add_steps([&](const auto& /*domain*/, const auto& /*objects*/) { return std::move(batch); },
                            std::nullopt);
        appender->commit();
        budget.charge((count_entries() - before) * work_per_table_entry);
        require_room(count_entries() / entries_per_step);
    }
    return ground;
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
