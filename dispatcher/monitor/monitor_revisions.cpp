#include <algorithm>

#include "leeway/dispatcher/monitor/monitor.h"

namespace leeway::dispatcher {

using model::EventId;
using model::Variable;

namespace {

// Returns the end of the level's range that a plan must assume: the low end, unless the task bounds it only above.
double cautious_value(const model::Task& task, const WorldModel& model, Variable level) {
    const Range range = model.range_of(level);
    const RangeEvaluator values = model.estimates();
    bool is_bounded_above = false;
    for (const model::ComparisonId id : task.comparisons.ids()) {
        const model::Comparison& comparison = task.comparisons[id];
        if (degree_in(task, comparison.left, level) + degree_in(task, comparison.right, level) == 0) {
            continue;
        }
        const model::Condition need{model::Condition::Kind::comparison, static_cast<std::uint32_t>(id.index())};
        const double gain =
            values.with(level, range.high).margin(need, Time()) - values.with(level, range.low).margin(need, Time());
        if (gain > 0) {
            return range.low;
        }
        is_bounded_above = is_bounded_above || gain < 0;
    }
    return is_bounded_above ? range.high : range.low;
}

}  // namespace

// Returns the state for a revision. The levels have the values that the ends of the running steps expect to find.
model::ExecutionState Monitor::execution(Time now) {
    const ExpectedDuration expected = expected_durations(now);
    std::vector<Variable> levels;
    for (const Variable variable : task_->variables.ids()) {
        if (task_->variables.is_fluent(variable) && model_.is_unsettled(variable)) {
            levels.push_back(variable);
            model_.anticipate(variable, expected);
        }
    }
    for (const StepId step : task_->steps()) {
        if (!levels.empty() && record_->steps[step].is_under_way() && !is_spoiled_[step]) {
            const Time dispatched = model_.world().durations()[step];
            model_.set_duration(step, expected(step));
            model_.settle(step);
            model_.set_duration(step, dispatched);
        }
    }
    model::ExecutionState execution{now, state().values(), is_applied_};
    for (const Variable level : levels) {
        execution.values[level] =
            model_.range_of(level).is_wide() ? cautious_value(*task_, model_, level) : state()[level];
    }
    model_.undo_all();
    for (std::size_t literal = 0; literal < task_->literal_times.size(); ++literal) {
        const EventId event = task_->timed_event(literal);
        execution.is_past[event] = execution.is_past[event] || task_->is_milestone(event);
    }
    execution.traces = tracer_ ? tracer_->traces() : execution.traces;
    // No plan can meet a time that has already been missed, so no plan is rejected for it.
    for (std::size_t constraint = 0; constraint < task_->constraints.size(); ++constraint) {
        if (tracer().is_overdue(constraint, now)) {
            execution.waived.insert(constraint);
        }
    }
    return execution;
}

std::set<Variable> Monitor::doubted_facts() const {
    std::set<Variable> facts;
    std::ranges::for_each(doubts_, [&](const auto& doubt) { facts.insert(doubt.first); });
    return facts;
}

model::Values Monitor::values_if_dropped(StepId step) const {
    const StartEffects policy = (*policy_)[step].start_effects;
    model::Values values = model_.effects().reversal(step, state());
    std::erase_if(values, [&](const auto& entry) {
        const auto gives_back = [&](const model::Effect& effect) {
            return effect.target == entry.first && effect.when.kind == model::Condition::Kind::always &&
                   effect.change == (entry.second != 0 ? model::Change::add : model::Change::remove);
        };
        const bool is_doubtful =
            policy == StartEffects::doubt && !task_->variables.is_fluent(entry.first) && entry.second == 0;
        return policy != StartEffects::undo && !is_doubtful &&
               std::ranges::none_of(task_->effects[model::end_of(step)], gives_back);
    });
    return values;
}

void Monitor::undo_dropped(StepId step, Time time, std::vector<Trouble>& troubles) {
    const model::Values values = values_if_dropped(step);
    stop(step, time);
    for (const auto& [variable, value] : values) {
        execution_log_.add(
            {.kind = Occurrence::Kind::take_back, .event = model::start_of(step), .variable = variable, .time = time});
    }
    set_values(values, time, troubles);
    clear_doubts_from(step);
    model_.forget_effects(step);
    commit(time);
}

void Monitor::mark_applied(StepId step) {
    is_applied_[model::start_of(step)] = true;
    task_->for_each_event_after_start(step, [&](EventId event) { is_applied_[event] = true; });
}

void Monitor::change_task(const model::Task& task, const Policy& policy, const model::Renumbering& renumbering) {
    policy_ = &policy;
    if (&task == task_) {
        return;
    }
    task_ = &task;
    model_.change_task(task, renumbering);
    timed_facts_ = TimedFacts(task);
    basics_ = model::BasicVariables(task);
    execution_log_.renumber(renumbering);
    if (tracer_) {
        tracer_->change_task(task);
    }
    is_applied_ = renumbering.carry(is_applied_);
    is_spoiled_.resize(task.step_count());
}

}  // namespace leeway::dispatcher
