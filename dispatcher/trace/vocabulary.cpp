#include "leeway/dispatcher/trace/vocabulary.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/model/describe.h"
#include "leeway/model/lookup.h"
#include "leeway/support/errors.h"
#include "leeway/support/sorting.h"

namespace leeway::trace {

Vocabulary::Vocabulary(const model::Task& task) : task_(&task), steps_(task.steps().to_vector()) {
    stable_sort_by(steps_, [&](StepId step) { return task.plan.steps[step].start; });
    number_steps();
}

Vocabulary::Vocabulary(const model::Task& task, const std::vector<std::string>& steps) : Vocabulary(task) {
    const std::vector<std::string> own_names = step_names();
    if (own_names == steps) {
        return;
    }
    std::multimap<std::string_view, StepId> unmatched;
    for (std::size_t at = 0; at < own_names.size(); ++at) {
        unmatched.emplace(own_names[at], steps_[at]);
    }
    steps_.clear();
    for (const std::string& name : steps) {
        const auto found = unmatched.lower_bound(name);
        if (found == unmatched.end() || found->first != name) {
            throw InputError(fmt::format("the header lists the step {}, which its plan does not have", name));
        }
        steps_.push_back(found->second);
        unmatched.erase(found);
    }
    if (!unmatched.empty()) {
        throw InputError(fmt::format("the header does not list its plan's step {}", unmatched.begin()->first));
    }
    number_steps();
}

void Vocabulary::number_steps() {
    numbers_.resize(steps_.size());
    for (std::size_t at = 0; at < steps_.size(); ++at) {
        numbers_[steps_[at]] = static_cast<std::int64_t>(at);
    }
}

void Vocabulary::follow(const model::Task& task) {
    task_ = &task;
    while (steps_.size() < task.step_count()) {
        steps_.push_back(numbers_.add(std::ssize(steps_)));
    }
}

std::vector<std::string> Vocabulary::step_names() const {
    std::vector<std::string> names(steps_.size());
    std::ranges::transform(steps_, names.begin(), [&](StepId step) { return model::describe(*task_, step); });
    return names;
}

StepId Vocabulary::step(std::int64_t number) const {
    if (number < 0 || number >= std::ssize(steps_)) {
        throw InputError(fmt::format("the plan has no step {}", number));
    }
    return steps_[static_cast<std::size_t>(number)];
}

AttemptId Vocabulary::add_attempt(WireId id) {
    if (id <= (wire_ids_.empty() ? 0 : wire_ids_.back())) {
        throw InputError(fmt::format("the id {} is not above those before it", id));
    }
    wire_ids_.push_back(id);
    return std::ssize(wire_ids_);
}

AttemptId Vocabulary::attempt(WireId id) const {
    const auto found = std::ranges::lower_bound(wire_ids_, id);
    if (found == wire_ids_.end() || *found != id) {
        throw InputError(fmt::format("no action was dispatched with id {}", id));
    }
    return found - wire_ids_.begin() + 1;
}

model::Variable Vocabulary::fluent(std::string_view text) {
    const auto known = fluents_.find(text);
    return known != fluents_.end() ? known->second
                                   : fluents_.emplace(text, model::find_fluent(*task_, text)).first->second;
}

}  // namespace leeway::trace
