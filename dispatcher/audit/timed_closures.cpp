#include "leeway/dispatcher/audit/timed_closures.h"

#include <algorithm>
#include <set>

#include "leeway/model/uses.h"
#include "leeway/support/sorting.h"

namespace leeway::audit {

using model::Condition;
using model::EventId;
using model::Variable;

TimedClosures::TimedClosures(const model::Task& task, const Matching& matching, Time separation)
    : task_(&task), separation_(separation), scratch_(task) {
    if (task.literal_times.empty()) {
        return;
    }
    list_writes(matching);
    model::BasicVariables basics(task);
    for (const StepId span : task.spans()) {
        const auto add_needs = [&](std::span<const Condition> conditions, EventId first, EventId last) {
            for (const Condition condition : conditions) {
                const auto [entry, is_new] = closures_.try_emplace({condition.kind, condition.index});
                if (is_new) {
                    entry->second = find_closures(condition, basics.of(condition));
                }
                if (!entry->second.empty()) {
                    needs_.emplace(task.owner(span), Need{first, last, &entry->second});
                }
            }
        };
        const EventId start = model::start_of(span);
        const EventId end = model::end_of(span);
        add_needs(task.conditions[start], start, start);
        add_needs(task.invariants[span], start, end);
        add_needs(task.conditions[end], end, end);
    }
}

void TimedClosures::list_writes(const Matching& matching) {
    const model::Task& task = *task_;
    for (std::size_t literal = 0; literal < task.literal_times.size(); ++literal) {
        for (const model::Effect& effect : task.effects[task.timed_event(literal)]) {
            Write write{task.literal_times[literal]};
            if (!is_numeric(effect.change)) {
                write.value = effect.change == model::Change::add ? 1 : 0;
            } else if (effect.change == model::Change::assign) {
                write.value = scratch_.evaluate(effect.value, Time());
            }
            writes_[effect.target].push_back(write);
        }
    }
    std::set<Variable> written_by_steps;
    for (const EventId event : IdRange<EventId>(2 * task.span_count())) {
        const StepExecution& execution = matching.steps[task.owner(model::step_of(event))];
        for (const std::span<const model::Effect> effects : {task.effects[event], task.flows_at(event)}) {
            for (const model::Effect& effect : effects) {
                if (const auto found = writes_.find(effect.target);
                    found != writes_.end() && execution.last != nullptr) {
                    const Time start = execution.last->start;
                    found->second.push_back({time_in(task, {start, execution.last->end.value() - start}, event)});
                    written_by_steps.insert(effect.target);
                }
            }
        }
    }
    for (auto& [variable, writes] : writes_) {
        // If steps write the variable, its initial value is left out: the orderings cover waiting for a step's effect.
        if (!written_by_steps.contains(variable)) {
            writes.insert(writes.begin(), {Time(), task.initial_values[variable]});
        }
        stable_sort_by(writes, &Write::time);
    }
}

std::vector<TimedClosures::Closure> TimedClosures::find_closures(Condition condition,
                                                                 std::span<const Variable> variables) {
    std::set<Time> changes;
    for (const Variable variable : variables) {
        if (const auto found = writes_.find(variable); found != writes_.end()) {
            std::ranges::for_each(found->second, [&](const Write& write) { changes.insert(write.time); });
        }
    }
    std::vector<Closure> closures;
    for (const Time time : changes) {
        DerivedTruths derived;
        const bool is_closed = !truth_at(condition, time, derived).value_or(true);
        const bool was_closed = !closures.empty() && closures.back().to == Time::max();
        if (is_closed && !was_closed) {
            closures.push_back({time, Time::max()});
        } else if (was_closed && !is_closed) {
            closures.back().to = time;
        }
    }
    return closures;
}

std::optional<double> TimedClosures::value_at(Variable variable, Time time) const {
    const auto found = writes_.find(variable);
    if (found == writes_.end()) {
        return task_->is_changed[variable] ? std::nullopt : std::optional(task_->initial_values[variable]);
    }
    const auto next = std::ranges::upper_bound(found->second, time, {}, &Write::time);
    return next == found->second.begin() ? std::nullopt : std::prev(next)->value;
}

std::optional<bool> TimedClosures::truth_at(Condition condition, Time time, DerivedTruths& derived) {
    if (condition.is_formula()) {
        const bool decisive = condition.kind == Condition::Kind::any_of;
        bool is_known = true;
        for (const Condition part : task_->formulas[condition.formula()]) {
            const std::optional<bool> truth = truth_at(part, time, derived);
            if (truth == decisive) {
                return decisive;
            }
            is_known = is_known && truth.has_value();
        }
        return is_known ? std::optional(!decisive) : std::nullopt;
    }
    if (condition.is_literal() && task_->is_derived(condition.fact())) {
        // A derived fact that depends on itself stays unknown. So do all facts beyond the limit, which bounds the
        // recursion.
        constexpr std::size_t max_derived_facts = 200;
        const auto [entry, is_new] = derived.try_emplace(condition.fact());
        if (is_new && derived.size() <= max_derived_facts) {
            entry->second = truth_at(task_->derivations.bodies[condition.fact()], time, derived);
        }
        const std::optional<bool> truth = entry->second;
        return truth ? std::optional(*truth == condition.wanted()) : std::nullopt;
    }
    bool is_known = true;
    if (condition.kind == Condition::Kind::comparison) {
        const model::Comparison& comparison = task_->comparisons[condition.comparison()];
        is_known = !task_->reads_duration(comparison.left) && !task_->reads_duration(comparison.right);
    }
    task_->for_each_variable(condition, [&](Variable variable) {
        const std::optional<double> value = value_at(variable, time);
        is_known = is_known && value.has_value();
        scratch_[variable] = value.value_or(0);
    });
    return is_known ? std::optional(scratch_.holds(condition, Time())) : std::nullopt;
}

std::optional<Time> TimedClosures::next_start(StepId step, model::Interval run) const {
    const auto [first, last] = needs_.equal_range(step);
    for (auto entry = first; entry != last;) {
        const Need& need = entry->second;
        const Time gap = need.first == need.last ? separation_ : Time();  // An invariant is open at both ends.
        const Time from = time_in(*task_, run, need.first) - gap;
        const auto closure = std::ranges::upper_bound(*need.closures, from, {}, &Closure::to);
        if (closure == need.closures->end() || closure->from >= time_in(*task_, run, need.last) + gap) {
            ++entry;
        } else if (closure->to == Time::max()) {
            return std::nullopt;
        } else {
            run.start += closure->to - from;
            entry = first;
        }
    }
    return run.start;
}

}  // namespace leeway::audit
