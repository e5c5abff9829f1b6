#include "leeway/dispatcher/executive/revision/soft_deadlines.h"

#include <algorithm>
#include <optional>
#include <set>

#include "leeway/partialize/ordering_index.h"
#include "leeway/pddl/uses.h"

namespace leeway::dispatcher {
namespace {

using EventsByVariable = Rows<pddl::Variable, pddl::EventId>;
using DeadlineList = std::vector<partialize::Ordering>;

// Lists the remaining events that write each variable (`are_writers`), or else those that only read it.
EventsByVariable events_ahead(const pddl::Task& task, const pddl::ExecutionState& execution, bool are_writers) {
    return EventsByVariable::grouped(task.variables.size(), [&](const auto& emit) {
        for (const pddl::EventId event : task.events()) {
            for (const pddl::Access& access : task.accesses[event]) {
                if (!execution.is_past[event] && access.uses.writes() == are_writers) {
                    emit(access.variable, event);
                }
            }
        }
    });
}

bool is_still_asked(const pddl::Constraint& constraint, std::span<const pddl::Episode> trace, stn::Time now) {
    if (constraint.modality == pddl::Modality::within) {
        return std::ranges::none_of(trace, [](const pddl::Episode& episode) { return episode.holds[0]; });
    }
    return !trace.back().holds[0] &&
           (constraint.modality == pddl::Modality::hold_after ||
            (constraint.modality == pddl::Modality::hold_during && now < constraint.times[1]));
}

bool brings_about(const pddl::Task& task, pddl::EventId event, pddl::Condition literal) {
    return task.is_of_step(event) && std::ranges::any_of(task.effects[event], [&](const pddl::Effect& effect) {
               return effect.target == literal.fact() && effect.when.kind == pddl::Condition::Kind::always &&
                      (effect.change == pddl::Change::add) == literal.wanted();
           });
}

// Returns no deadlines unless each fact either holds and has no writer, or has one writer, which achieves it.
DeadlineList deadlines_for(const pddl::Task& task, const pddl::ExecutionState& execution,
                           const pddl::Constraint& constraint, const EventsByVariable& writers) {
    const pddl::Condition condition = constraint.conditions[0];
    const std::span<const pddl::Condition> parts =
        condition.kind == pddl::Condition::Kind::all_of ? task.formulas[condition.formula()] : std::span(&condition, 1);
    // The constraint's milestone comes last among the timed literals of its time.
    const pddl::EventId milestone = task.timed_event(static_cast<std::size_t>(
        std::ranges::upper_bound(task.literal_times, constraint.times[0]) - task.literal_times.begin() - 1));
    DeadlineList deadlines;
    for (const pddl::Condition part : parts) {
        if (!part.is_literal() || task.is_derived(part.fact())) {
            return {};
        }
        const std::span<const pddl::EventId> events = writers[part.fact()];
        const bool holds = (execution.values[part.fact()] != 0) == part.wanted();
        if (events.size() != (holds ? 0U : 1U) || (!holds && !brings_about(task, events.front(), part))) {
            return {};
        }
        if (!holds) {
            deadlines.push_back({events.front(),
                                 milestone,
                                 {},
                                 {partialize::Reason::Kind::constraint, part.fact()},
                                 partialize::Spacing::may_touch});
        }
    }
    return deadlines;
}

// Returns the reader's deadlines; nothing if it reads the fact in any other way than as the condition `need`.
std::optional<DeadlineList> deadlines_of_reader(const pddl::Task& task, pddl::EventId reader, pddl::Condition need,
                                                pddl::EventId closing) {
    const auto is_need = [&](pddl::Condition each) { return each.kind == need.kind && each.index == need.index; };
    const partialize::Reason reason{partialize::Reason::Kind::threat, need.fact()};
    if (std::ranges::any_of(task.conditions[reader], is_need)) {
        return DeadlineList{{reader, closing, {}, reason, partialize::Spacing::apart}};
    }
    if (!std::ranges::any_of(task.invariants[pddl::step_of(reader)], is_need)) {
        return std::nullopt;
    }
    return task.is_end(reader) ? DeadlineList{{reader, closing, {}, reason, partialize::Spacing::may_touch}}
                               : DeadlineList();
}

std::set<pddl::Variable> variables_of_goal_and_constraints(const pddl::Task& task) {
    pddl::BasicVariables basics(task);
    std::set<pddl::Variable> variables;
    const auto note = [&](pddl::Condition condition) {
        const std::span<const pddl::Variable> some = basics.of(condition);
        variables.insert(some.begin(), some.end());
    };
    std::ranges::for_each(task.goal, note);
    for (const pddl::Constraint& constraint : task.constraints) {
        std::ranges::for_each(constraint.conditions, note);
    }
    return variables;
}

}  // namespace

std::map<std::size_t, DeadlineList> deadlines_of_constraints(const pddl::Task& task,
                                                             const pddl::ExecutionState& execution) {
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

std::map<pddl::EventId, DeadlineList> deadlines_of_closings(const pddl::Task& task,
                                                            const pddl::ExecutionState& execution) {
    std::map<pddl::EventId, DeadlineList> found;
    if (task.literal_times.empty()) {
        return found;
    }
    const EventsByVariable writers = events_ahead(task, execution, true);
    const EventsByVariable readers = events_ahead(task, execution, false);
    const std::set<pddl::Variable> judged = variables_of_goal_and_constraints(task);
    for (const pddl::Variable fact : writers.ids()) {
        if (writers[fact].size() != 1 || !task.is_timed(writers[fact].front()) || task.variables.is_fluent(fact) ||
            judged.contains(fact)) {
            continue;
        }
        const pddl::EventId closing = writers[fact].front();
        const pddl::Condition need = pddl::Condition::literal(fact, execution.values[fact] != 0);
        DeadlineList all;
        const auto add_deadlines_of = [&](pddl::EventId reader) {
            const std::optional<DeadlineList> some = deadlines_of_reader(task, reader, need, closing);
            std::ranges::copy(some.value_or(DeadlineList()), std::back_inserter(all));
            return some.has_value();
        };
        const bool is_closing = (task.effects[closing].front().change == pddl::Change::add) != need.wanted();
        if (is_closing && std::ranges::all_of(readers[fact], add_deadlines_of)) {
            found.emplace(closing, std::move(all));
        }
    }
    return found;
}

IdVector<stn::Timepoint, pddl::EventId> last_literals_before(const pddl::Task& task,
                                                             const partialize::OrderedPlan& plan) {
    const partialize::OrderingIndex index(plan);
    IdVector<stn::Timepoint, pddl::EventId> last(plan.timepoint_count);
    for (std::size_t number = task.literal_times.size(); number-- > 0;) {
        const pddl::EventId literal = task.timed_event(number);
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
            for (const partialize::Ordering& ordering : index.leaving(point)) {
                if (ordering.is_precedence()) {
                    reach(ordering.after);
                }
            }
            if (task.is_start(point)) {
                reach(pddl::end_of(pddl::step_of(point)));
            }
        }
    }
    return last;
}

}  // namespace leeway::dispatcher
