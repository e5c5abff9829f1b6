#include "leeway/dispatcher/executive/revision/soft_deadlines.h"

#include <algorithm>
#include <optional>
#include <set>

#include "leeway/model/uses.h"
#include "leeway/partialize/ordering_index.h"

namespace leeway::dispatcher {
namespace {

using EventsByVariable = Rows<model::Variable, model::EventId>;
using DeadlineList = std::vector<partialize::Ordering>;

// Lists the remaining events that write each variable (`are_writers`), or else those that only read it.
EventsByVariable events_ahead(const model::Task& task, const model::ExecutionState& execution, bool are_writers) {
    return EventsByVariable::grouped(task.variables.size(), [&](const auto& emit) {
        for (const model::EventId event : task.events()) {
            for (const model::Access& access : task.accesses[event]) {
                if (!execution.is_past[event] && access.uses.writes() == are_writers) {
                    emit(access.variable, event);
                }
            }
        }
    });
}

bool is_still_asked(const model::Constraint& constraint, std::span<const model::Episode> trace, stn::Time now) {
    if (constraint.modality == model::Modality::within) {
        return std::ranges::none_of(trace, [](const model::Episode& episode) { return episode.holds[0]; });
    }
    return !trace.back().holds[0] &&
           (constraint.modality == model::Modality::hold_after ||
            (constraint.modality == model::Modality::hold_during && now < constraint.times[1]));
}

bool brings_about(const model::Task& task, model::EventId event, model::Condition literal) {
    return task.is_of_step(event) && std::ranges::any_of(task.effects[event], [&](const model::Effect& effect) {
               return effect.target == literal.fact() && effect.when.kind == model::Condition::Kind::always &&
                      (effect.change == model::Change::add) == literal.wanted();
           });
}

// Returns no deadlines unless each fact either holds and has no writer, or has one writer, which achieves it.
DeadlineList deadlines_for(const model::Task& task, const model::ExecutionState& execution,
                           const model::Constraint& constraint, const EventsByVariable& writers) {
    const model::Condition condition = constraint.conditions[0];
    const std::span<const model::Condition> parts = condition.kind == model::Condition::Kind::all_of
                                                        ? task.formulas[condition.formula()]
                                                        : std::span(&condition, 1);
    DeadlineList deadlines;
    for (const model::Condition part : parts) {
        if (!part.is_literal() || task.is_derived(part.fact())) {
            return {};
        }
        const std::span<const model::EventId> events = writers[part.fact()];
        const bool holds = (execution.values[part.fact()] != 0) == part.wanted();
        if (events.size() != (holds ? 0U : 1U) || (!holds && !brings_about(task, events.front(), part))) {
            return {};
        }
        if (!holds) {
            deadlines.push_back({events.front(),
                                 task.milestone_at(constraint.times[0]),
                                 {},
                                 {partialize::Reason::Kind::constraint, part.fact()},
                                 partialize::Spacing::may_touch});
        }
    }
    return deadlines;
}

// Returns the reader's deadlines; nothing if it reads the fact in any other way than as the condition `need`.
std::optional<DeadlineList> deadlines_of_reader(const model::Task& task, model::EventId reader, model::Condition need,
                                                model::EventId closing) {
    const auto is_need = [&](model::Condition each) { return each.kind == need.kind && each.index == need.index; };
    const partialize::Reason reason{partialize::Reason::Kind::threat, need.fact()};
    if (std::ranges::any_of(task.conditions[reader], is_need)) {
        return DeadlineList{{reader, closing, {}, reason, partialize::Spacing::apart}};
    }
    if (!std::ranges::any_of(task.invariants[model::step_of(reader)], is_need)) {
        return std::nullopt;
    }
    return task.is_end(reader) ? DeadlineList{{reader, closing, {}, reason, partialize::Spacing::may_touch}}
                               : DeadlineList();
}

}  // namespace

std::map<std::size_t, DeadlineList> deadlines_of_constraints(const model::Task& task,
                                                             const model::ExecutionState& execution) {
    std::map<std::size_t, DeadlineList> found;
    if (execution.traces.empty()) {
        return found;
    }
    const EventsByVariable writers = events_ahead(task, execution, true);
    for (std::size_t index = 0; index < task.constraints.size(); ++index) {
        if (is_still_asked(task.constraints[index], execution.traces[index], execution.now)) {
            if (DeadlineList deadlines = deadlines_for(task, execution, task.constraints[index], writers);
                !deadlines.empty()) {
                found.emplace(index, std::move(deadlines));
            }
        }
    }
    return found;
}

std::map<model::EventId, DeadlineList> deadlines_of_closings(const model::Task& task,
                                                             const model::ExecutionState& execution) {
    std::map<model::EventId, DeadlineList> found;
    if (task.literal_times.empty()) {
        return found;
    }
    const EventsByVariable writers = events_ahead(task, execution, true);
    const EventsByVariable readers = events_ahead(task, execution, false);
    std::set<model::Variable> judged;
    for_each_judged_variable(task, [&](model::Variable variable) { judged.insert(variable); });
    for (const model::Variable fact : writers.ids()) {
        if (writers[fact].size() != 1 || !task.is_timed(writers[fact].front()) || task.variables.is_fluent(fact) ||
            judged.contains(fact)) {
            continue;
        }
        const model::EventId closing = writers[fact].front();
        const model::Condition need = model::Condition::literal(fact, execution.values[fact] != 0);
        DeadlineList all;
        const auto add_deadlines_of = [&](model::EventId reader) {
            const std::optional<DeadlineList> some = deadlines_of_reader(task, reader, need, closing);
            std::ranges::copy(some.value_or(DeadlineList()), std::back_inserter(all));
            return some.has_value();
        };
        const bool is_closing = (task.effects[closing].front().change == model::Change::add) != need.wanted();
        if (is_closing && std::ranges::all_of(readers[fact], add_deadlines_of)) {
            found.emplace(closing, std::move(all));
        }
    }
    return found;
}

IdVector<stn::Timepoint, model::EventId> last_literals_before(const model::Task& task,
                                                              const partialize::OrderedPlan& plan) {
    const partialize::OrderingIndex index(plan);
    IdVector<stn::Timepoint, model::EventId> last(plan.timepoint_count);
    for (std::size_t number = task.literal_times.size(); number-- > 0;) {
        const model::EventId literal = task.timed_event(number);
        std::vector<stn::Timepoint> open{literal};
        const auto reach = [&](stn::Timepoint next) {
            if (!last[next].valid()) {
                last[next] = literal;
                open.push_back(next);
            }
        };
        while (!open.empty()) {
            const stn::Timepoint point = open.back();
            open.pop_back();
            index.for_each_successor(task, point, reach);
        }
    }
    return last;
}

}  // namespace leeway::dispatcher
