#include "leeway/model/transition_model.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "leeway/model/remainder.h"
#include "leeway/model/schedule.h"

namespace leeway::model {
namespace {

// PDDL gives no meaning to an event that assigns a fluent and also changes it otherwise. `claimed` is scratch space.
template <class Write>
void check_double_writes(std::span<Write> writes, IdVector<Variable, Uses>& claimed, std::vector<Flaw>& flaws) {
    for (const Write& each : writes) {
        const Uses use{each.effect.change >= Change::assign ? Use::assign : Use::shift};
        if (is_numeric(each.effect.change) && claimed[each.effect.target].overlaps(use.conflicting())) {
            flaws.push_back({.kind = Flaw::Kind::undefined_effect,
                             .event = each.event,
                             .other = each.event,
                             .variable = each.effect.target});
        }
        claimed[each.effect.target].include(use);
    }
    for (const Write& each : writes) {
        claimed[each.effect.target] = Uses();
    }
}

}  // namespace

double value_after(Change change, double before, double operand) {
    // In the order of `Change`.
    const std::array values{1.0,
                            0.0,
                            before + operand,
                            before - operand,
                            operand,
                            before * operand,
                            operand == 0 ? std::numeric_limits<double>::quiet_NaN() : before / operand};
    return values.at(static_cast<std::size_t>(change));
}

TransitionModel::TransitionModel(const Task& task) : TransitionModel(task, IdVector<StepId, Time>(task.step_count())) {}

TransitionModel::TransitionModel(const Task& task, const IdVector<StepId, Time>& durations)
    : task_(&task),
      state_(task),
      durations_(durations),
      running_(task.span_count()),
      watcher_counts_(task.variables.size()),
      claimed_(task.variables.size()) {
    const std::vector<StratumId> strata = task.derivations.strata.ids().to_vector();
    derive({strata.begin(), strata.end()});
    commit();
}

TransitionModel::TransitionModel(const Task& task, const TransitionModel& earlier, const Renumbering& renumbering)
    : TransitionModel(task, earlier.durations_) {
    clock_ = earlier.clock_;
    durations_.resize(task.step_count());
    const IdVector<Variable, double> values = renumbering.carry(earlier.state_.values());
    for (const Variable variable : values.ids()) {
        state_[variable] = values[variable];
    }
    const std::vector<StratumId> strata = task.derivations.strata.ids().to_vector();
    derive({strata.begin(), strata.end()});
    if (earlier.basics_) {
        watch_fixed_variables();
    }
    for (const StepId span : earlier.running_.ids()) {
        set_running(renumbering(span), earlier.running_[span]);
    }
    commit();
}

std::optional<Flaw> TransitionModel::check_conditions(EventId event) const {
    if (const std::optional<Condition> unmet = state_.first_unmet(task_->conditions[event], duration_of(event))) {
        return Flaw{.kind = Flaw::Kind::condition, .event = event, .condition = *unmet};
    }
    return std::nullopt;
}

std::optional<Flaw> TransitionModel::check_goal() const {
    if (const std::optional<Condition> unmet = state_.first_unmet(task_->goal, Time())) {
        return Flaw{.kind = Flaw::Kind::goal, .condition = *unmet};
    }
    return std::nullopt;
}

// An effect that does not fire causes no conflict, and neither does its condition.
std::optional<Flaw> TransitionModel::check_conflicts(std::span<const EventId> happening) {
    if (happening.size() < 2) {
        return std::nullopt;
    }
    claims_.clear();
    for (const EventId event : happening) {
        const auto does_fire = [&](const Effect& effect) { return fires(event, effect); };
        const bool all_fire = std::ranges::all_of(task_->effects[event], does_fire);
        if (!all_fire && !lister_) {
            lister_.emplace(*task_);
        }
        for (const Access& access : all_fire ? task_->accesses[event] : lister_->list(event, does_fire)) {
            claims_.emplace_back(event, access);
        }
    }
    const auto clash = std::ranges::find_if(claims_, [&](const auto& claim) {
        const bool clashes = claimed_[claim.second.variable].overlaps(claim.second.uses.conflicting());
        claimed_[claim.second.variable].include(claim.second.uses);
        return clashes;
    });
    for (const auto& [event, access] : claims_) {
        claimed_[access.variable] = Uses();
    }
    if (clash == claims_.end()) {
        return std::nullopt;
    }
    const auto rival = std::ranges::find_if(claims_, [&](const auto& claim) {
        return claim.second.variable == clash->second.variable &&
               claim.second.uses.overlaps(clash->second.uses.conflicting());
    });
    Flaw flaw{
        .kind = Flaw::Kind::conflict, .event = clash->first, .other = rival->first, .variable = clash->second.variable};
    if (task_->is_timed(flaw.event)) {
        std::swap(flaw.event, flaw.other);
    }
    return flaw;
}

std::span<const Flaw> TransitionModel::apply(std::span<const EventId> happening) {
    flaws_.clear();
    gather_writes(happening);
    for (const bool deletes : {true, false}) {  // Deletes go before adds.
        for (const Write& each : writes_) {
            if ((each.effect.change == Change::remove) == deletes) {
                write(each);
            }
        }
    }
    derive_from_writes();
    // An invariant holds over an open interval: not for a span that ends here, and not in the state before a start.
    for (const EventId event : happening) {
        if (task_->is_end(event)) {
            set_running(step_of(event), false);
        }
    }
    for (const Write& each : writes_) {
        if (watcher_counts_[each.effect.target] > 0 && state_[each.effect.target] != each.before) {
            check_watchers(each.effect.target, each.event);
        }
    }
    start_spans(happening);
    return flaws_;
}

void TransitionModel::overwrite(Variable variable, double value) {
    writes_ = {{.effect = {.target = variable}}};
    set(variable, value);
    derive_from_writes();
}

std::span<const Flaw> TransitionModel::check_invariants_on(Variable variable) {
    flaws_.clear();
    check_watchers(variable, EventId());
    return flaws_;
}

// Every operand and condition is taken from the state before the happening.
void TransitionModel::gather_writes(std::span<const EventId> happening) {
    writes_.clear();
    for (const EventId event : happening) {
        for (const Latch& latch : task_->is_start(event) ? task_->latches[step_of(event)] : std::span<const Latch>()) {
            set(latch.flag, state_.holds(latch.at_start, duration_of(event)) ? 1 : 0);
        }
        const std::size_t first = writes_.size();
        std::size_t numeric_count = 0;
        for (const Effect& effect : task_->effects[event]) {
            if (effect.when.kind == Condition::Kind::always || fires(event, effect)) {
                numeric_count += is_numeric(effect.change) ? 1U : 0U;
                const double operand =
                    is_numeric(effect.change) ? state_.evaluate(effect.value, duration_of(event)) : 0;
                writes_.push_back({event, effect, operand, state_[effect.target]});
            }
        }
        if (numeric_count > 1) {
            check_double_writes(std::span(writes_).subspan(first), claimed_, flaws_);
        }
    }
}

void TransitionModel::start_spans(std::span<const EventId> happening) {
    for (const EventId event : happening) {
        if (task_->is_start(event) && length_of(*task_, step_of(event), duration_of(event)) > Time()) {
            set_running(step_of(event), true);
        }
    }
    for (const EventId event : happening.size() > 1 ? happening : std::span<const EventId>()) {
        if (task_->is_end(event)) {  // A span can be so short that it starts and ends in one happening.
            set_running(step_of(event), false);
        }
    }
    for (const EventId event : happening) {
        if (task_->is_start(event) && running_[step_of(event)]) {
            check_span(step_of(event), EventId());
        }
    }
}

void TransitionModel::set(Variable variable, double value) {
    trail_.push_back({.variable = variable, .value = std::exchange(state_[variable], value)});
}

void TransitionModel::write(const Write& write) {
    if (!is_numeric(write.effect.change)) {
        set(write.effect.target, write.effect.change == Change::add ? 1 : 0);
        return;
    }
    const double value = value_after(write.effect.change, state_[write.effect.target], write.operand);
    set(write.effect.target, value);
    if (!std::isfinite(value)) {
        flaws_.push_back({.kind = Flaw::Kind::undefined_effect, .event = write.event, .variable = write.effect.target});
    }
}

void TransitionModel::check_watchers(Variable variable, EventId cause) {
    std::uint32_t left = watcher_counts_[variable];
    for (auto watcher = left > 0 ? watchers_.lower_bound({variable, StepId(0)}) : watchers_.end(); left-- > 0;
         ++watcher) {
        check_span(watcher->second, cause);
    }
}

void TransitionModel::check_span(StepId span, EventId cause) {
    if (task_->invariants[span].empty() && task_->latches[span].empty()) {
        return;
    }
    const Time duration = duration_of(start_of(span));
    if (const std::optional<Condition> unmet = state_.first_unmet(task_->invariants[span], duration)) {
        flaws_.push_back({.kind = Flaw::Kind::invariant, .event = start_of(span), .other = cause, .condition = *unmet});
    }
    for (const Latch& latch : task_->latches[span]) {
        if (state_.is_true(latch.flag) && !state_.holds(latch.throughout, duration)) {
            set(latch.flag, 0);
        }
    }
}

void TransitionModel::set_running(StepId span, bool running) {
    if (running_[span] != running) {
        toggle_running(span);
        trail_.push_back({.span = span});
    }
}

void TransitionModel::toggle_running(StepId span) {
    running_[span] = !running_[span];
    if (task_->invariants[span].empty() && task_->latches[span].empty() && task_->flows[span].empty()) {
        return;
    }
    for (const Access& access : task_->accesses[start_of(span)]) {
        if (access.uses.has(Use::bracket)) {
            update_watcher(access.variable, span);
        }
    }
    if (basics_) {
        update_fixed_watchers(span);
    }
    if (!task_->flows[span].empty() && running_[span]) {
        flowing_.insert(span);
    } else if (!task_->flows[span].empty()) {
        flowing_.erase(span);
    }
}

void TransitionModel::update_watcher(Variable variable, StepId span) {
    if (running_[span]) {
        watcher_counts_[variable] += watchers_.emplace(variable, span).second ? 1U : 0U;
    } else {
        watcher_counts_[variable] -= static_cast<std::uint32_t>(watchers_.erase({variable, span}));
    }
}

void TransitionModel::update_fixed_watchers(StepId span) {
    for (const Condition invariant : task_->invariants[span]) {
        for (const Variable variable : basics_->all_of(invariant)) {
            if (!task_->is_changed[variable]) {
                update_watcher(variable, span);
            }
        }
    }
}

void TransitionModel::watch_fixed_variables() {
    if (basics_) {
        return;
    }
    basics_.emplace(*task_);
    for (const StepId span : task_->spans()) {
        if (running_[span]) {
            update_fixed_watchers(span);
        }
    }
}

std::vector<StepId> TransitionModel::watchers_of(Variable variable) const {
    std::vector<StepId> steps;
    for (auto watcher = watchers_.lower_bound({variable, StepId(0)});
         watcher != watchers_.end() && watcher->first == variable; ++watcher) {
        steps.push_back(watcher->second);
    }
    return steps;
}

void TransitionModel::undo(std::size_t mark) {
    for (; trail_.size() > mark; trail_.pop_back()) {
        const Undo& last = trail_.back();
        if (last.span.valid()) {
            toggle_running(last.span);
        } else if (last.variable.valid()) {
            state_[last.variable] = last.value;
        } else {
            clock_ = last.clock;
        }
    }
}

Violation TransitionModel::explain(const Flaw& flaw, Time time) const {
    return model::explain(*task_, state_, flaw, time, flaw.event.valid() ? duration_of(flaw.event) : Time());
}

}  // namespace leeway::model
