#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "leeway/pddl/remainder.h"

namespace leeway::dispatcher {

// The effects that each unfinished step has applied to the model, so that a failed attempt can be undone.
class EffectLog {
public:
    explicit EffectLog(const pddl::Task& task);

    void change_task(const pddl::Task& task, const pddl::Renumbering& renumbering);

    // Records the event's effects. `writes` are those of the whole happening that contains the event.
    void record(pddl::EventId event, std::span<const pddl::TransitionModel::Write> writes);
    void record_news(pddl::Variable variable);
    // Corrects the amount by which the step has shifted the level.
    void amend(pddl::StepId step, pddl::Variable level, double difference);
    void forget(pddl::StepId step) { writes_[step] = {}; }
    // Returns the event that last wrote the variable; invalid if the value is the initial one or came from news.
    pddl::EventId last_writer(pddl::Variable variable) const { return last_writer_[variable]; }

    // Returns the values that undo the step's effects, except for effects that have since been overwritten.
    pddl::Values reversal(pddl::StepId step, const pddl::State& state) const;

private:
    struct Write {
        pddl::Variable variable;
        bool is_shift = false;
        double value = 0;          // The amount of a shift, or else the value before.
        std::uint32_t resets = 0;  // The variable's entry in `resets_` after this write.
    };

    const pddl::Task* task_;
    IdVector<pddl::StepId, std::vector<Write>> writes_;
    IdVector<pddl::Variable, pddl::EventId> last_writer_;
    IdVector<pddl::Variable, std::uint32_t> resets_;  // How often each variable was assigned, not just shifted.
};

}  // namespace leeway::dispatcher
