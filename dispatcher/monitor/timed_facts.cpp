#include "leeway/dispatcher/monitor/timed_facts.h"

#include <algorithm>

#include "leeway/model/uses.h"

namespace leeway::dispatcher {

using model::Condition;

TimedFacts::TimedFacts(const model::Task& task) : task_(&task), uses_by_steps_(task.variables.size()) {
    if (task.literal_times.empty()) {
        return;
    }
    literals_ = AppendableRows(Rows<Variable, EventId>::grouped(task.variables.size(), [&](const auto& emit) {
        for (std::size_t literal = 0; literal < task.literal_times.size(); ++literal) {
            for (const model::Effect& effect : task.effects[task.timed_event(literal)]) {
                emit(effect.target, task.timed_event(literal));
            }
        }
    }));
    for (const StepId span : task.spans()) {
        add_event(model::start_of(span));
        add_event(model::end_of(span));
    }
}

void TimedFacts::grow(StepId first) {
    uses_by_steps_.resize(task_->variables.size());
    const std::size_t end = task_->literal_times.empty() ? 0 : 2 * task_->step_count();
    for (std::size_t index = model::start_of(first).index(); index < end; ++index) {
        add_event(EventId(index));
    }
}

void TimedFacts::add_event(EventId event) {
    const auto add_needs = [&](std::span<const Condition> conditions, bool is_invariant) {
        for (const Condition condition : conditions) {
            if (condition.is_literal() && !literals_[condition.fact()].empty()) {
                needs_.edit(condition.fact()).push_back({event, condition, is_invariant});
            }
        }
    };
    add_needs(task_->conditions[event], false);
    if (task_->is_start(event)) {
        add_needs(task_->invariants[model::step_of(event)], true);
    }
    for (const model::Access& access : task_->accesses[event]) {
        uses_by_steps_[access.variable].include(access.uses);
    }
}

std::optional<TimedFacts::Closure> TimedFacts::find_closure(StepId step, model::Interval interval) const {
    std::optional<Closure> closure = find_span_closure(step, interval);
    for (const StepId span : task_->spans_inside[step]) {
        const Time from = task_->is_durative(span) ? time_in(*task_, interval, model::start_of(span)) : interval.start;
        closure =
            closure ? closure : find_span_closure(span, {from, time_in(*task_, interval, model::end_of(span)) - from});
    }
    return closure;
}

std::optional<TimedFacts::Closure> TimedFacts::find_span_closure(StepId step, model::Interval interval) const {
    for (const Condition condition : task_->invariants[step]) {
        for (const EventId literal :
             condition.is_literal() ? literals_after(condition.fact(), interval.start) : std::span<const EventId>()) {
            if (task_->fixed_time(literal) >= interval.end()) {
                break;
            }
            if (!provides(literal, condition)) {
                return Closure{{model::start_of(step), condition, true}, literal};
            }
        }
    }
    for (const Condition condition : task_->conditions[model::end_of(step)]) {
        if (!condition.is_literal() || has_providing_step(condition)) {
            continue;
        }
        const std::span<const EventId> ahead = literals_after(condition.fact(), interval.start);
        const std::size_t inside = ahead.size() - literals_after(condition.fact(), interval.end()).size();
        if (inside > 0 && !provides(ahead[inside - 1], condition)) {
            return Closure{{model::end_of(step), condition}, ahead[inside - 1]};
        }
    }
    return std::nullopt;
}

std::optional<Time> TimedFacts::next_provision(Condition condition, Time time) const {
    const std::span<const EventId> ahead =
        condition.is_literal() ? literals_after(condition.fact(), time) : std::span<const EventId>();
    const auto first = std::ranges::find_if(ahead, [&](EventId literal) { return provides(literal, condition); });
    return first == ahead.end() ? std::nullopt : std::optional(task_->fixed_time(*first));
}

bool TimedFacts::may_provide(Condition condition, Time time) const {
    if (condition.is_literal() && !task_->is_derived(condition.fact())) {
        return will_provide(condition, time);
    }
    model::BasicVariables basics(*task_);
    return std::ranges::any_of(basics.of(condition),
                               [&](Variable variable) { return !literals_after(variable, time).empty(); });
}

bool TimedFacts::has_undone(Condition condition, Time from, Time to) const {
    return condition.is_literal() && std::ranges::any_of(literals_after(condition.fact(), from), [&](EventId literal) {
               return task_->fixed_time(literal) <= to && !provides(literal, condition);
           });
}

bool TimedFacts::is_lost(Condition condition, Time time) const {
    return !has_providing_step(condition) && !will_provide(condition, time);
}

std::span<const EventId> TimedFacts::literals_after(Variable fact, Time time) const {
    const std::span<const EventId> all = literals_[fact];
    return {std::ranges::upper_bound(all, time, {}, [&](EventId literal) { return task_->fixed_time(literal); }),
            all.end()};
}

bool TimedFacts::provides(EventId literal, Condition condition) const {
    return (task_->effects[literal].front().change == model::Change::add) == condition.wanted();
}

bool TimedFacts::has_providing_step(Condition condition) const {
    return uses_by_steps_[condition.fact()].has(condition.wanted() ? model::Use::add : model::Use::remove);
}

}  // namespace leeway::dispatcher
