#pragma once

#include <cstddef>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include "leeway/dispatcher/monitor/range_evaluator.h"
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
    void record(model::EventId event, stn::Time time, std::span<const model::TransitionModel::Write> writes,
                const model::State& state);
    void note_reading(model::Variable level, stn::Time measured);
    // Forgets the amounts on a level that has been given a new value.
    void forget(model::Variable level);
    void forget(model::StepId step);

    bool empty() const { return amounts_.empty(); }
    bool has(model::Variable level) const;
    std::vector<model::StepId> steps_on(model::Variable level) const;
    std::vector<model::Variable> levels_of(model::StepId step) const;

    // Recomputes the step's amounts on the level for this duration, and returns those that have changed.
    std::vector<Correction> revise(model::Variable level, model::StepId step, stn::Time duration);
    std::size_t mark() const { return trail_.size(); }
    void undo(std::size_t mark);
    void commit() { trail_.clear(); }

private:
    struct Amount {
        model::TransitionModel::Write write;
        model::Values inputs;
        stn::Time time;
        bool is_at_start = false;
        bool has_been_read = false;
    };

    const model::Task* task_;
    std::multimap<std::pair<model::Variable, model::StepId>, Amount> amounts_;
    std::vector<std::pair<Amount*, double>> trail_;  // Undo log: each amount with its old operand.
};

}  // namespace leeway::dispatcher
