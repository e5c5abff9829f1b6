#include "leeway/pddl/world.h"

#include <algorithm>
#include <cmath>

namespace leeway::pddl {

World::World(const Task& task)
    : task_(&task),
      state_(task),
      durations_(task.step_count()),
      running_(task.step_count()),
      claimed_(task.variables.size()) {}

std::optional<Flaw> World::check_conditions(EventId event) const {
    if (const std::optional<Condition> unmet = state_.first_unmet(task_->conditions[event], duration_of(event))) {
        return Flaw{.kind = Flaw::Kind::condition, .event = event, .condition = *unmet};
    }
    return std::nullopt;
}

std::optional<Flaw> World::check_goal() const {
    if (const std::optional<Condition> unmet = state_.first_unmet(task_->goal, Time())) {
        return Flaw{.kind = Flaw::Kind::goal, .condition = *unmet};
    }
    return std::nullopt;
}

std::optional<Flaw> World::check_conflicts(std::span<const EventId> happening) {
    if (happening.size() < 2) {
        return std::nullopt;
    }
    std::optional<Flaw> flaw;
    Uses forbidden;
    for (const EventId event : happening) {
        for (const Access& access : task_->accesses[event]) {
            if (!flaw && claimed_[access.variable].overlaps(access.uses.conflicting())) {
                flaw = Flaw{.kind = Flaw::Kind::conflict, .event = event, .variable = access.variable};
                forbidden = access.uses.conflicting();
            }
            claimed_[access.variable].include(access.uses);
        }
    }
    for (const EventId event : happening) {
        for (const Access& access : task_->accesses[event]) {
            claimed_[access.variable] = Uses();
            if (flaw && !flaw->other.valid() && access.variable == flaw->variable && access.uses.overlaps(forbidden)) {
                flaw->other = event;
            }
        }
    }
    if (flaw && task_->is_timed(flaw->event)) {
        std::swap(flaw->event, flaw->other);
    }
    return flaw;
}

std::span<const Flaw> World::apply(std::span<const EventId> happening) {
    flaws_.clear();
    gather_writes(happening);
    for (const bool deletes : {true, false}) {  // Deletes go before adds.
        for (const Write& each : writes_) {
            if ((each.effect.change == Change::remove) == deletes) {
                write(each);
            }
        }
    }
    // An invariant is open at both ends: it binds neither a step that ends here, nor the state before a start.
    for (const EventId event : happening) {
        if (task_->is_end(event)) {
            set_running(step_of(event), false);
        }
    }
    for (const Write& each : writes_) {
        check_watchers(each);
    }
    start_steps(happening);
    return flaws_;
}

// Every operand is taken from the state before the happening.
void World::gather_writes(std::span<const EventId> happening) {
    writes_.clear();
    for (const EventId event : happening) {
        for (const Effect& effect : task_->effects[event]) {
            const double operand = is_numeric(effect.change) ? state_.evaluate(effect.value, duration_of(event)) : 0;
            writes_.push_back({event, effect, operand, state_[effect.target]});
        }
    }
}

void World::start_steps(std::span<const EventId> happening) {
    for (const EventId event : happening) {
        if (task_->is_start(event) && durations_[step_of(event)] > Time()) {
            set_running(step_of(event), true);
        }
    }
    for (const EventId event : happening) {
        if (task_->is_end(event)) {  // A step can be so short that it starts and ends in one happening.
            set_running(step_of(event), false);
        }
    }
    for (const EventId event : happening) {
        if (task_->is_start(event) && running_[step_of(event)]) {
            check_invariants(step_of(event), EventId());
        }
    }
}

void World::write(const Write& write) {
    double& value = state_[write.effect.target];
    trail_.push_back({.variable = write.effect.target, .value = value});
    switch (write.effect.change) {
        case Change::add:
        case Change::remove:
            value = write.effect.change == Change::add ? 1 : 0;
            break;
        case Change::increase:
            value += write.operand;
            break;
        case Change::decrease:
            value -= write.operand;
            break;
        case Change::assign:
            value = write.operand;
            break;
    }
    if (!std::isfinite(value)) {
        flaws_.push_back({.kind = Flaw::Kind::undefined_effect, .event = write.event, .variable = write.effect.target});
    }
}

void World::check_watchers(const Write& write) {
    const Variable variable = write.effect.target;
    if (state_[variable] == write.before) {
        return;
    }
    for (auto watcher = watchers_.lower_bound({variable, StepId(0)});
         watcher != watchers_.end() && watcher->first == variable; ++watcher) {
        check_invariants(watcher->second, write.event);
    }
}

void World::check_invariants(StepId step, EventId culprit) {
    if (const std::optional<Condition> unmet = state_.first_unmet(task_->invariants[step], durations_[step])) {
        flaws_.push_back(
            {.kind = Flaw::Kind::invariant, .event = start_of(step), .other = culprit, .condition = *unmet});
    }
}

void World::set_running(StepId step, bool running) {
    if (running_[step] != running) {
        toggle_running(step);
        trail_.push_back({.step = step});
    }
}

void World::toggle_running(StepId step) {
    running_[step] = !running_[step];
    for (const Access& access : task_->accesses[start_of(step)]) {
        if (!access.uses.has(Use::bracket)) {
            continue;
        }
        if (running_[step]) {
            watchers_.emplace(access.variable, step);
        } else {
            watchers_.erase({access.variable, step});
        }
    }
}

std::vector<StepId> World::watchers_of(Variable variable) const {
    std::vector<StepId> steps;
    for (auto watcher = watchers_.lower_bound({variable, StepId(0)});
         watcher != watchers_.end() && watcher->first == variable; ++watcher) {
        steps.push_back(watcher->second);
    }
    return steps;
}

void World::undo(std::size_t mark) {
    for (; trail_.size() > mark; trail_.pop_back()) {
        const Undo& last = trail_.back();
        if (last.step.valid()) {
            toggle_running(last.step);
        } else {
            state_[last.variable] = last.value;
        }
    }
}

Violation World::explain(const Flaw& flaw, Time time) const {
    return pddl::explain(*task_, state_, flaw, time, flaw.event.valid() ? duration_of(flaw.event) : Time());
}

}  // namespace leeway::pddl
