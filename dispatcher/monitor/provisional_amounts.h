#pragma once

#include <cstddef>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include "leeway/pddl/remainder.h"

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

    explicit ProvisionalAmounts(const pddl::Task& task) : task_(&task) {}

    void change_task(const pddl::Task& task) { task_ = &task; }

    // Records the event's amounts. `writes` are those of its whole happening, and `state` is the state after that.
    void record(pddl::EventId event, stn::Time time, std::span<const pddl::TransitionModel::Write> writes,
                const pddl::State& state);
    void note_reading(pddl::Variable level, stn::Time measured);
    // Forgets the amounts on a level that has been given a new value.
    void forget(pddl::Variable level);
    void forget(pddl::StepId step);

    bool empty() const { return amounts_.empty(); }
    bool has(pddl::Variable level) const;
    std::vector<pddl::StepId> steps_on(pddl::Variable level) const;
    std::vector<pddl::Variable> levels_of(pddl::StepId step) const;

    // Recomputes the step's amounts on the level for this duration, and returns those that have changed.
    std::vector<Correction> revise(pddl::Variable level, pddl::StepId step, stn::Time duration);
    std::size_t mark() const { return trail_.size(); }
    void undo(std::size_t mark);
    void commit() { trail_.clear(); }

private:
    struct Amount {
        pddl::TransitionModel::Write write;
        pddl::Values inputs;
        stn::Time time;
        bool is_at_start = false;
        bool has_been_read = false;
    };

    const pddl::Task* task_;
    std::multimap<std::pair<pddl::Variable, pddl::StepId>, Amount> amounts_;
    std::vector<std::pair<Amount*, double>> trail_;  // Undo log: each amount with its old operand.
};

}  // namespace leeway::dispatcher
