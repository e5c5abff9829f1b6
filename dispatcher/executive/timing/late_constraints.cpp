#include "leeway/dispatcher/executive/timing/late_constraints.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "leeway/model/describe.h"

namespace leeway::dispatcher {

std::vector<std::size_t> constraints_behind(const model::Task& task, const Monitor& monitor, const Ordering& deadline) {
    std::vector<std::size_t> constraints;
    const auto add_readers_of = [&](model::Variable variable) {
        for (const std::size_t index : monitor.tracer().readers_of(variable)) {
            const model::Constraint& constraint = task.constraints[index];
            if (task.is_milestone(deadline.after) ? constraint.times[0] == task.fixed_time(deadline.after)
                                                  : constraint.modality == model::Modality::always_within) {
                constraints.push_back(index);
            }
        }
    };
    if (deadline.reason.kind == partialize::Reason::Kind::constraint && !task.constraints.empty() &&
        task.is_of_step(deadline.before)) {
        std::ranges::for_each(task.effects[deadline.before], add_readers_of, &model::Effect::target);
    }
    return constraints;
}

// Returns the constraints behind a deadline warning, and none for other warnings.
std::vector<std::size_t> LateConstraints::constraints_warned_of(const model::Task& task,
                                                                WarningRegistry::Key key) const {
    return key.topic == WarningRegistry::Topic::deadline
               ? constraints_behind(task, *monitor_, network_->plan().orderings[key.first])
               : std::vector<std::size_t>();
}

std::set<std::size_t> LateConstraints::doomed(const model::Task& task) const {
    std::set<std::size_t> late;
    for (const auto& [key, warning] : warning_registry_->standing()) {
        if (key.topic == WarningRegistry::Topic::constraint) {
            late.insert(key.first);
        }
        for (const std::size_t index : constraints_warned_of(task, key)) {
            if (!network_->is_fixed(network_->plan().orderings[key.first].before)) {
                late.insert(index);
            }
        }
    }
    return late;
}

void LateConstraints::waive(const model::Task& task, const std::set<std::size_t>& waived) {
    const auto key_of = [](std::size_t index) {
        return WarningRegistry::Key{WarningRegistry::Topic::constraint, index};
    };
    for (const auto& [key, warning] : std::map(warning_registry_->standing())) {
        if (key.topic == WarningRegistry::Topic::constraint && !waived.contains(key.first)) {
            warning_registry_->withdraw(key);
        }
        for (const std::size_t index : constraints_warned_of(task, key)) {
            if (waived.contains(index) && warning_registry_->standing().contains(key)) {
                warning_registry_->drop(key);
                warning_registry_->restore(key_of(index), warning);
            }
        }
    }
    undecided_.clear();
    for (const std::size_t index : waived) {
        warning_registry_->raise(
            key_of(index),
            {Warning::Kind::deadline, fmt::format("the constraint {} is not kept, and the plan goes on without it",
                                                  model::describe(task, task.constraints[index]))});
        if (task.constraints[index].modality == model::Modality::within) {
            undecided_.insert(index);
        }
    }
}

void LateConstraints::review(const model::Task& task, Time now) {
    std::erase_if(undecided_, [&](std::size_t index) {
        const Time due = task.constraints[index].times[0];
        const bool is_met = monitor_->tracer().first_time_true(index).value_or(Time::max()) <= due;
        if (is_met) {
            warning_registry_->withdraw({WarningRegistry::Topic::constraint, index});
        }
        return is_met || now > due;
    });
}

}  // namespace leeway::dispatcher
