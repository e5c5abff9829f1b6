#include "leeway/model/uses.h"

#include <algorithm>

#include "leeway/model/growth.h"

namespace leeway::model {
namespace {

Use use_of(Change change) {
    if (!is_numeric(change)) {
        return change == Change::add ? Use::add : Use::remove;
    }
    return is_shift(change) ? Use::shift : Use::assign;
}

}  // namespace

std::span<const Variable> BasicVariables::collect(Condition condition, bool with_fixed) {
    basic_.clear();
    derived_.clear();
    const auto take = [&](Variable variable) {
        if (task_->is_changed[variable] || (with_fixed && !task_->is_derived(variable))) {
            basic_.push_back(variable);
        } else if (task_->is_derived(variable) && !is_seen_[variable]) {
            is_seen_[variable] = true;
            derived_.push_back(variable);
        }
    };
    task_->for_each_variable(condition, take);
    for (std::size_t at = 0; at < derived_.size(); ++at) {  // NOLINT(modernize-loop-convert): it grows.
        task_->for_each_variable(task_->derivations.bodies[derived_[at]], take);
    }
    for (const Variable fact : derived_) {
        is_seen_[fact] = false;
    }
    return basic_;
}

AccessLister::AccessLister(const Task& task, Fixed fixed) : task_(&task), fixed_(fixed), basics_(task) {
    place_.reserve(room_for(task, task.variables.size()));
    place_.resize(task.variables.size());
}

std::span<const Access> AccessLister::list(EventId event, const std::function<bool(const Effect&)>& fires) {
    accesses_.clear();
    const auto read = [&](Variable variable) { note(variable, Use::read); };
    for (const Condition condition : task_->conditions[event]) {
        note(condition, Use::read);
    }
    for (const DurationBound& bound : task_->duration_bounds[event]) {
        task_->for_each_variable(bound.value, read);
    }
    for (const Effect& effect : task_->effects[event]) {
        if (effect.when.kind == Condition::Kind::always || !fires || fires(effect)) {
            note(effect.when, Use::read);
            task_->for_each_input(effect, read);
            note(effect.target, use_of(effect.change));
        }
    }
    if (task_->is_start(event)) {
        for (const Latch& latch : task_->latches[step_of(event)]) {
            note(latch.at_start, Use::read);
        }
    }
    if (task_->is_of_step(event)) {
        note_brackets(step_of(event));
    }
    return accesses_;
}

void AccessLister::note_brackets(StepId span) {
    for (const Condition invariant : task_->invariants[span]) {
        note(invariant, Use::bracket);
    }
    for (const Latch& latch : task_->latches[span]) {
        note(latch.throughout, Use::bracket);
    }
    for (const Effect& flow : task_->flows[span]) {
        note(flow.target, Use::bracket);
        task_->for_each_input(flow, [&](Variable fluent) { note(fluent, Use::bracket); });
    }
}

inline void AccessLister::note(Condition condition, Use use) {
    if (condition.kind == Condition::Kind::always) {
        return;
    }
    if (condition.is_literal() && !task_->is_derived(condition.fact())) {
        note(condition.fact(), use);
        return;
    }
    for (const Variable variable : fixed_ == Fixed::listed ? basics_.all_of(condition) : basics_.of(condition)) {
        note(variable, use);
    }
}

inline void AccessLister::note(Variable variable, Use use) {
    if (!task_->is_changed[variable] && fixed_ == Fixed::skipped) {
        return;
    }
    if (place_[variable] >= accesses_.size() || accesses_[place_[variable]].variable != variable) {
        place_[variable] = static_cast<std::uint32_t>(accesses_.size());
        const Access access{variable, {use}};
        accesses_.push_back(access);
    } else {
        accesses_[place_[variable]].uses.include({use});
    }
}

void for_each_judged_variable(const Task& task, const std::function<void(Variable)>& visit) {
    BasicVariables basics(task);
    const auto visit_all = [&](Condition condition) { std::ranges::for_each(basics.of(condition), visit); };
    std::ranges::for_each(task.goal, visit_all);
    for (const Constraint& constraint : task.constraints) {
        std::ranges::for_each(constraint.conditions, visit_all);
    }
}

void index_last_stratum(Task& task) {
    Derivations& derivations = task.derivations;
    const StratumId stratum(derivations.strata.size() - 1);
    for (const Variable fact : derivations.strata[stratum]) {
        derivations.stratum_of[fact] = stratum;
    }
    for (const Variable fact : derivations.strata[stratum]) {
        task.for_each_variable(derivations.bodies[fact], [&](Variable source) {
            if (derivations.stratum_of[source] != stratum) {
                derivations.dependants[source].push_back(stratum);
            }
        });
    }
}

void list_accesses(Task& task) {
    task.is_changed.resize(task.variables.size());
    task.is_flowing.resize(task.variables.size());
    for (const EventId event : task.events()) {
        for (const Effect& effect : task.effects[event]) {
            task.is_changed[effect.target] = true;
        }
    }
    for (const StepId step : task.steps()) {
        for (const Effect& flow : task.flows[step]) {
            task.is_changed[flow.target] = true;
            task.is_flowing[flow.target] = true;
        }
    }
    task.accesses = {};
    task.accesses.reserve(task.event_count(), task.conditions.value_count() + task.effects.value_count() +
                                                  (2 * task.invariants.value_count()));  // Usually enough.
    AccessLister lister(task);
    for (const EventId event : IdRange<EventId>(task.event_count())) {
        task.accesses.add_row(lister.list(event));
    }
}

}  // namespace leeway::model
