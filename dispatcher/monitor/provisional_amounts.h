#pragma once

#include <cstddef>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include "leeway/dispatcher/monitor/model_names.h"
#include "leeway/model/remainder.h"

namespace leeway::dispatcher {

// The amounts with ?duration in them that steps under way have applied already, at their start or inside. Each keeps
// the values that it was computed from, so that it can be computed again for another duration.
class ProvisionalAmounts {
public:
    struct Correction {
        double difference = 0;
        bool is_at_start = false;
        bool has_been_read = false;  // A reading of the level was measured after the amount applied.
    };

    explicit ProvisionalAmounts(const model::Task& task) : task_(&task) {}

    void change_task(const model::Task& task) { task_ = &task; }

    // Records the event's amounts. `writes` are those of its whole happening, and `state` is the state after that.
    void record(EventId event, Time time, std::span<const model::TransitionModel::Write> writes,
                const model::State& state);
    void note_reading(Variable level, Time measured);
    // Forgets the amounts on a level that has been given a new value.
    void forget(Variable level);
    void forget(StepId step);

    bool empty() const { return amounts_.empty(); }
    bool has(Variable level) const;
    std::vector<StepId> steps_on(Variable level) const;
    std::vector<Variable> levels_of(StepId step) const;

    // Recomputes the step's amounts on the level for this duration, and returns those that have changed.
    std::vector<Correction> revise(Variable level, StepId step, Time duration);
    std::size_t mark() const { return trail_.size(); }
    void undo(std::size_t mark);
    void commit() { trail_.clear(); }

    void transfer(Archive& archive);

private:
    struct Amount {
        model::TransitionModel::Write write;
        model::Values inputs;
        Time time;
        bool is_at_start = false;
        bool has_been_read = false;
    };

    const model::Task* task_;
    std::multimap<std::pair<Variable, StepId>, Amount> amounts_;
    std::vector<std::pair<Amount*, double>> trail_;  // Undo log: each amount with its old operand.
};

}  // namespace leeway::dispatcher
