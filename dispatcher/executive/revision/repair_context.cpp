#include "leeway/dispatcher/executive/revision/repair_context.h"

#include <algorithm>

#include "leeway/dispatcher/executive/revision/soft_deadlines.h"
#include "leeway/model/reader.h"
#include "leeway/model/uses.h"

namespace leeway::dispatcher {
namespace {

// Removes an unmet condition. A comparison can be removed anywhere, since the lookahead keeps the orderings that levels
// need. Other conditions can be removed only from a start, which the monitor checks: nothing would protect them later.
void waive_need(model::Task& rest, const UnmetNeed& need) {
    using Kind = model::Condition::Kind;
    std::set<model::Variable> levels;
    if (need.condition.kind == Kind::comparison) {
        rest.for_each_variable(need.condition, [&](model::Variable level) { levels.insert(level); });
    }
    const auto waive_in = [&](std::span<model::Condition> conditions, bool is_checked_in_time) {
        for (model::Condition& condition : conditions) {
            bool is_waived =
                is_checked_in_time && condition.kind == need.condition.kind && condition.index == need.condition.index;
            if (condition.kind == Kind::comparison) {
                rest.for_each_variable(condition,
                                       [&](model::Variable level) { is_waived = is_waived || levels.contains(level); });
            }
            condition = is_waived ? model::Condition() : condition;
        }
    };
    for (const StepId step : need.steps) {
        waive_in(rest.conditions[model::start_of(step)], true);
        rest.for_each_event_after_start(step, [&](EventId event) {
            waive_in(rest.conditions[event], event == rest.opening_event(step));
            waive_in(rest.invariants[model::step_of(event)], false);
        });
    }
    if (need.steps.empty()) {
        waive_in(rest.goal, true);
    }
}

}  // namespace

RepairContext without_doomed(RepairContext context) {
    context.execution.waived.insert(context.doomed.begin(), context.doomed.end());
    return context;
}

RepairContext without_troubles(RepairContext context) {
    context.postponed = context.held;
    for (const UnmetNeed& need : context.unmet_needs) {
        context.postponed.insert(need.steps.begin(), need.steps.end());
        if (need.condition.is_literal() && !context.task->is_derived(need.condition.fact())) {
            context.execution.values[need.condition.fact()] = need.condition.wanted() ? 1 : 0;
        } else {
            context.waived_needs.push_back(need);
        }
    }
    std::erase_if(context.postponed, [&](StepId step) { return context.execution.is_past[model::start_of(step)]; });
    context.is_eased = true;
    for (const auto& [constraint, deadlines] : deadlines_of_constraints(*context.task, context.execution)) {
        context.execution.waived.insert(constraint);
        std::ranges::copy(deadlines, std::back_inserter(context.soft_deadlines));
    }
    for (const auto& [closing, deadlines] : deadlines_of_closings(*context.task, context.execution)) {
        context.execution.is_past[closing] = true;
        std::ranges::copy(deadlines, std::back_inserter(context.soft_deadlines));
    }
    return without_doomed(std::move(context));
}

model::Task remainder_of(const RepairContext& context, const model::Task& task,
                         const model::ExecutionState& execution) {
    model::Task rest = model::remainder_of(task, execution);
    if (context.is_lenient) {
        model::drop_numeric_conditions(rest);
    }
    if (!context.waived_needs.empty()) {
        std::ranges::for_each(context.waived_needs, [&](const UnmetNeed& need) { waive_need(rest, need); });
        model::list_accesses(rest);
    }
    return rest;
}

model::ExecutionState state_for_new_plan(const RepairContext& context) {
    const model::Task& task = *context.task;
    model::ExecutionState execution = context.execution;
    for (const StepId step : task.steps()) {
        if (context.has_failed(step)) {
            execution.mark_past(task, step);
        }
    }
    for (const model::Variable fact : context.doubted) {
        execution.values[fact] = 0;
    }
    return execution;
}

std::string write_problem(const RepairContext& context, const std::optional<std::string>& goal) {
    model::Task rest = model::remainder_of(*context.task, state_for_new_plan(context));
    if (goal) {
        rest.reader = model::extend_task(*context.task, {}, goal).reader;
    }
    std::vector<StepId> under_way = rest.steps().to_vector();
    std::erase_if(under_way, [&](StepId step) { return !context.is_begun(step) || context.has_failed(step); });
    return model::reader_of(rest).write_problem(rest, context.expected, under_way, context.now(),
                                                std::vector(context.other_facts.begin(), context.other_facts.end()));
}

}  // namespace leeway::dispatcher
