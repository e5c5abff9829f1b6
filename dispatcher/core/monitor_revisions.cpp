#include <algorithm>

#include "leeway/dispatcher/core/monitor.h"

namespace leeway::dispatcher {

using pddl::EventId;
using pddl::Variable;

pddl::Stage Monitor::stage(Time now) {
    // Readings in mid-action are put back as the ends expect to find them.
    for (const StepId step : task_->steps()) {
        if (record_->steps[step].is_under_way()) {
            rewind_readings(step);
        }
    }
    pddl::Stage stage{now, state().values(), is_applied_};
    world_.undo(0);
    for (std::size_t literal = 0; literal < task_->literal_times.size(); ++literal) {
        const EventId event = task_->timed_event(literal);
        stage.is_past[event] = stage.is_past[event] || task_->is_milestone(event);
    }
    stage.traces = tracer_ ? tracer_->traces() : stage.traces;
    return stage;
}

std::set<Variable> Monitor::doubted_facts() const {
    std::set<Variable> facts;
    std::ranges::for_each(doubts_, [&](const auto& doubt) { facts.insert(doubt.first); });
    return facts;
}

pddl::Values Monitor::values_if_dropped(StepId step) const {
    const StartEffects policy = (*policy_)[step].start_effects;
    pddl::Values values = log_.reversal(step, state());
    std::erase_if(values, [&](const auto& entry) {
        const auto gives_back = [&](const pddl::Effect& effect) {
            return effect.target == entry.first && effect.when.kind == pddl::Condition::Kind::always &&
                   effect.change == (entry.second != 0 ? pddl::Change::add : pddl::Change::remove);
        };
        const bool is_doubtful =
            policy == StartEffects::doubt && !task_->variables.is_fluent(entry.first) && entry.second == 0;
        return policy != StartEffects::undo && !is_doubtful &&
               std::ranges::none_of(task_->effects[pddl::end_of(step)], gives_back);
    });
    return values;
}

void Monitor::give_back(StepId step, Time time, std::vector<Trouble>& troubles) {
    const pddl::Values values = values_if_dropped(step);
    stop(step);
    for (const auto& [variable, value] : values) {
        break_at_once(world_.observe(variable, value), time, troubles);
    }
    clear_doubts_from(step);
    log_.forget(step);
    commit(time);
}

void Monitor::pass_over(StepId step) {
    is_applied_[pddl::start_of(step)] = true;
    task_->for_each_event_after_start(step, [&](EventId event) { is_applied_[event] = true; });
}

void Monitor::change_task(const pddl::Task& task, const Policy& policy, const pddl::Renumbering& renumbering) {
    policy_ = &policy;
    if (&task == task_) {
        return;
    }
    task_ = &task;
    world_ = pddl::World(task, world_, renumbering);
    timed_facts_ = TimedFacts(task);
    basics_ = pddl::BasicVariables(task);
    log_.change_task(task, renumbering);
    if (tracer_) {
        tracer_->change_task(task);
    }
    is_applied_ = renumbering.carry(is_applied_);
    is_spoiled_.resize(task.step_count());
    if (std::exchange(under_way_, std::nullopt)) {
        prepare_for_news();
    }
}

}  // namespace leeway::dispatcher
