#include "leeway/dispatcher/executive/lookahead/use_collector.h"

#include <algorithm>
#include <array>
#include <set>
#include <utility>

namespace leeway::dispatcher {
namespace {

template <class Visit>
void for_each_effect_at(const model::Task& task, EventId event, const Visit& visit) {
    for (const std::span<const model::Effect> effects : {task.effects[event], task.flows_at(event)}) {
        std::ranges::for_each(effects, visit);
    }
}

}  // namespace

void UseCollector::collect_all(const Take& take) {
    is_read_.resize(task_->variables.size());
    for (const EventId event : task_->events()) {
        collect_reads(event, take);
        mark_inputs(event);
    }
    for (const model::Condition goal : task_->goal) {
        collect_again({.condition = goal}, take);
    }
    std::vector<std::pair<Variable, EventId>> unread;
    for (const EventId event : task_->events()) {
        for_each_effect_at(*task_, event, [&](const model::Effect& effect) {
            is_read_[effect.target] ? collect_write(event, effect, take) : unread.push_back({effect.target, event});
        });
    }
    unread_writers_ = AppendableRows(rows_of(unread.empty() ? 0 : task_->variables.size(), unread));
}

void UseCollector::collect_from(StepId first, const Take& take) {
    basics_.grow();
    is_read_.resize(task_->variables.size());
    const std::size_t first_event = model::start_of(first).index();
    for (std::size_t index = first_event; index < 2 * task_->step_count(); ++index) {
        collect_reads(EventId(index), take);
        mark_inputs(EventId(index));
    }
    for (const Variable variable : std::exchange(newly_read_, {})) {
        const std::vector<EventId> writers = std::exchange(unread_writers_.edit(variable), {});
        for (const EventId event : std::set(writers.begin(), writers.end())) {
            for_each_effect_at(*task_, event, [&](const model::Effect& effect) {
                if (effect.target == variable) {
                    collect_write(event, effect, take);
                }
            });
        }
    }
    for (std::size_t index = first_event; index < 2 * task_->step_count(); ++index) {
        for_each_effect_at(*task_, EventId(index), [&](const model::Effect& effect) {
            is_read_[effect.target] ? collect_write(EventId(index), effect, take)
                                    : unread_writers_.edit(effect.target).push_back(EventId(index));
        });
    }
}

void UseCollector::collect_again(const VariableGroupUse& use, const Take& take) {
    use.role == VariableGroupUse::Role::times ? include_duration(model::step_of(use.event)) : include(use.condition);
    close(use, take);
}

void UseCollector::collect_reads(EventId event, const Take& take) {
    using enum VariableGroupUse::Role;
    for (const model::Condition condition : task_->conditions[event]) {
        collect_again({event, needs, false, condition}, take);
    }
    if (!task_->is_of_step(event)) {
        return;
    }
    for (const model::Condition invariant : task_->invariants[model::step_of(event)]) {
        collect_again({event, task_->is_start(event) ? opens : closes, false, invariant}, take);
    }
    if (task_->is_release(event)) {
        collect_again({event, times}, take);
    }
}

void UseCollector::mark_inputs(EventId event) {
    for_each_effect_at(*task_, event, [&](const model::Effect& effect) { include_inputs(event, effect); });
    mark_read();
    variables_.clear();
}

void UseCollector::collect_write(EventId event, const model::Effect& effect, const Take& take) {
    include_inputs(event, effect);
    const bool replaces = !model::is_numeric(effect.change) || effect.change == model::Change::assign;
    const bool overwrites = replaces && effect.when.kind == model::Condition::Kind::always &&
                            std::ranges::count(variables_, effect.target) == 0;
    variables_.push_back(effect.target);
    close({event, VariableGroupUse::Role::writes, overwrites}, take);
    if (task_->is_end(event) && !task_->latches[model::step_of(event)].empty()) {
        take({model::start_of(model::step_of(event)), VariableGroupUse::Role::writes}, std::array{effect.target});
    }
}

void UseCollector::include(model::Condition condition) {
    const std::span<const Variable> some = basics_.all_of(condition);
    variables_.insert(variables_.end(), some.begin(), some.end());
}

void UseCollector::include(model::ExpressionId expression) {
    task_->for_each_variable(expression, [&](Variable fluent) { variables_.push_back(fluent); });
}

void UseCollector::include_duration(StepId step) {
    for (const model::DurationBound& bound : task_->duration_bounds[model::start_of(step)]) {
        include(bound.value);
    }
}

void UseCollector::include_inputs(EventId event, const model::Effect& effect) {
    include(effect.when);
    if (model::is_numeric(effect.change)) {
        include(effect.value);
    }
    if (!task_->is_of_step(event)) {
        return;
    }
    const StepId span = model::step_of(event);
    if (model::is_numeric(effect.change) && (task_->reads_duration(effect.value) || task_->is_flowing[effect.target])) {
        include_duration(task_->owner(span));
    }
    if (effect.when.kind != model::Condition::Kind::always) {
        for (const model::Latch& latch : task_->latches[span]) {
            include(latch.at_start);
            include(latch.throughout);
        }
    }
}

void UseCollector::mark_read() {
    for (const Variable variable : variables_) {
        if (!is_read_[variable] && !unread_writers_[variable].empty()) {
            newly_read_.push_back(variable);
        }
        is_read_[variable] = true;
    }
}

void UseCollector::close(const VariableGroupUse& use, const Take& take) {
    if (!variables_.empty()) {
        mark_read();
        take(use, variables_);
        variables_.clear();
    }
}

}  // namespace leeway::dispatcher
