#include "leeway/partialize/protection.h"

#include <algorithm>

#include "leeway/model/transition_model.h"

namespace leeway::partialize {
namespace {

using model::Condition;
using model::Variable;

bool needs_witness(const model::Task& task, Condition condition) {
    return condition.is_formula() || (condition.is_literal() && task.is_derived(condition.fact()));
}

bool is_plain_task(const model::Task& task) {
    const auto has_conditional_effect = [&](EventId event) {
        return std::ranges::any_of(task.effects[event],
                                   [](const model::Effect& e) { return e.when.kind != Condition::Kind::always; });
    };
    return task.formulas.value_count() == 0 && task.derivations.strata.size() == 0 && task.constraints.empty() &&
           !task.has_flows() && std::ranges::none_of(task.events().to_vector(), has_conditional_effect);
}

void add_to(Witness& witness, const Witness& more) {
    witness.conditions.insert(witness.conditions.end(), more.conditions.begin(), more.conditions.end());
    witness.pinned.insert(witness.pinned.end(), more.pinned.begin(), more.pinned.end());
}

}  // namespace

Protection::Protection(const model::Task& task, const model::Timeline& timeline, OrderingBuilder& builder)
    : task_(task), timeline_(timeline), builder_(builder), is_plain_(is_plain_task(task)) {
    if (is_plain_) {
        return;
    }
    log_ = WriteLog(task, timeline);
    model::TransitionModel world(task, timeline.durations);
    WitnessFinder finder(task, log_, world.state());
    for (const model::HappeningId happening : timeline.happenings.ids()) {
        world.advance_to(timeline.times[happening]);
        for (const EventId event : timeline.happenings[happening]) {
            if (task.is_of_step(event)) {
                protect_point(event, finder);
            }
        }
        world.apply(timeline.happenings[happening]);
        world.commit();
        for (const EventId event : timeline.happenings[happening]) {
            if (task.is_start(event) && !builder.is_momentary(model::step_of(event))) {
                protect_span(model::step_of(event), finder, world.state());
            }
        }
    }
}

const Witness& Protection::find(const std::map<EventId, Witness>& witnesses, EventId event) const {
    const auto found = witnesses.find(event);
    return found == witnesses.end() ? nothing_ : found->second;
}

void Protection::protect_point(EventId event, WitnessFinder& finder) {
    const StepId span = model::step_of(event);
    const std::uint32_t now = builder_.plan().input_rank[event];
    const auto protect = [&](Condition condition) {
        add_to(points_[event], finder.find_at(condition, timeline_.durations[task_.owner(span)], now));
    };
    for (const Condition condition : task_.conditions[event]) {
        if (needs_witness(task_, condition)) {
            protect(condition);
        }
    }
    for (const model::Effect& effect : task_.effects[event]) {
        if (effect.when.kind != Condition::Kind::always) {
            protect(effect.when);
        }
    }
    for (const model::Latch& latch : task_.is_start(event) ? task_.latches[span] : std::span<const model::Latch>()) {
        protect(latch.at_start);
    }
}

void Protection::protect_span(StepId span, WitnessFinder& finder, const model::State& state) {
    const EventId start = model::start_of(span);
    const EventId end = model::end_of(span);
    const auto protect = [&](Condition condition) {
        const auto& ranks = builder_.plan().input_rank;
        if (const auto witness =
                finder.find_lasting(condition, timeline_.durations[task_.owner(span)], ranks[start] + 1, ranks[end])) {
            add_to(brackets_[start], *witness);
            add_to(brackets_[end], {witness->conditions});
        } else {
            model::BasicVariables basics(task_);
            keep_sequence(span, basics.of(condition), state);
        }
    };
    for (const Condition invariant : task_.invariants[span]) {
        if (needs_witness(task_, invariant)) {
            protect(invariant);
        }
    }
    for (const model::Latch& latch : task_.latches[span]) {
        protect(latch.throughout);
    }
    for (const model::Effect& flow : task_.flows[span]) {
        task_.for_each_input(flow, [&](Variable fluent) { brackets_[start].pinned.push_back(fluent); });
    }
}

// Orders the writes to the variables so that the span sees the same states, in the same order, as in the input.
void Protection::keep_sequence(StepId span, std::span<const Variable> variables, const model::State& state) {
    const EventRole start{model::start_of(span), true};
    const EventRole end{model::end_of(span), true};
    const std::uint32_t first = builder_.plan().input_rank[start.event] + 1;
    const std::uint32_t last = builder_.plan().input_rank[end.event];
    const std::vector<LoggedWrite> inner = keep_input_order(log_, variables, first, last, builder_);
    if (!inner.empty()) {
        builder_.order(start, {inner.front().first.event}, {Reason::Kind::kept, inner.front().second});
        builder_.order({inner.back().first.event}, end, {Reason::Kind::kept, inner.back().second});
    }
    for (const Variable variable : variables) {
        if (task_.variables.is_fluent(variable)) {
            brackets_[start.event].pinned.push_back(variable);
            continue;
        }
        const std::span<const WriteLog::Entry> writes = log_.between(variable, first, last);
        const bool closing_value = writes.empty() ? state.is_true(variable) : writes.back().value;
        brackets_[start.event].conditions.push_back(Condition::literal(variable, state.is_true(variable)));
        brackets_[end.event].conditions.push_back(Condition::literal(variable, closing_value));
        // A later write of the same value is harmless only once the one inside has happened.
        for (const WriteLog::Entry& later : log_.between(variable, writes.empty() ? after_all : last, after_all)) {
            if (later.value != closing_value) {
                break;
            }
            builder_.order(end, {later.event}, {Reason::Kind::kept, variable});
        }
    }
}

std::vector<LoggedWrite> keep_input_order(const WriteLog& log, std::span<const Variable> variables, std::uint32_t first,
                                          std::uint32_t last, OrderingBuilder& builder) {
    std::vector<LoggedWrite> writes;
    for (const Variable variable : std::set(variables.begin(), variables.end())) {
        for (const WriteLog::Entry& entry : log.between(variable, first, last)) {
            writes.emplace_back(entry, variable);
        }
    }
    std::ranges::sort(writes, {},
                      [](const LoggedWrite& w) { return std::tuple(w.first.happening, w.first.event, w.second); });
    for (std::size_t at = 1; at < writes.size(); ++at) {
        const WriteLog::Entry& previous = writes[at - 1].first;
        const auto& [write, variable] = writes[at];
        if (previous.happening == write.happening) {
            builder.fix_distance(previous.event, write.event, Time(), {Reason::Kind::kept, variable});
        } else {
            builder.add(previous.event, write.event, Spacing::apart, {Reason::Kind::kept, variable});
        }
    }
    return writes;
}

}  // namespace leeway::partialize
