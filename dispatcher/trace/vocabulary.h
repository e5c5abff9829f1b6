#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "leeway/dispatcher/trace/record.h"

namespace leeway::trace {

// The names that one trace uses for steps, attempts and variables. They do not depend on a version's internal ids.
// Lookups throw InputError, with no position, for an unknown name.
class Vocabulary {
public:
    // Numbers the steps for a new trace.
    explicit Vocabulary(const model::Task& task);
    // Numbers the steps as an existing trace's header lists them. Steps with equal text are matched in plan order.
    Vocabulary(const model::Task& task, const std::vector<std::string>& steps);

    const model::Task& task() const { return *task_; }
    // Switches to the same task extended by the steps of a new plan, which get the next numbers.
    void follow(const model::Task& task);
    // Returns the steps' texts in the order of their numbers, for the header.
    std::vector<std::string> step_names() const;

    std::int64_t number_of(StepId step) const { return numbers_[step]; }
    StepId step(std::int64_t number) const;
    // Returns the steps that the header lists, in the order of their numbers.
    std::span<const StepId> first_steps() const { return std::span(steps_).first(first_step_count_); }

    // Adds an attempt by its wire id, which is what the trace and the controllers use. The ids must increase.
    AttemptId add_attempt(WireId id);
    WireId wire_id(AttemptId id) const { return wire_ids_.at(static_cast<std::size_t>(id - 1)); }
    AttemptId attempt(WireId id) const;

    model::Variable fluent(std::string_view text);

private:
    void number_steps();

    const model::Task* task_;
    std::vector<StepId> steps_;
    std::size_t first_step_count_ = steps_.size();
    IdVector<StepId, std::int64_t> numbers_;
    std::vector<WireId> wire_ids_;
    std::map<std::string, model::Variable, std::less<>> fluents_;
};

}  // namespace leeway::trace
