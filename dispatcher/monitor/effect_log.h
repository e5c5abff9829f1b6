#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "leeway/pddl/remainder.h"

namespace leeway::dispatcher {

// What each unfinished step has done to the model, so that a failed attempt can be taken back.
class EffectLog {
public:
    explicit EffectLog(const pddl::Task& task);

    void change_task(const pddl::Task& task, const pddl::Renumbering& renumbering);

    // `writes` are those of the happening that the event was part of.
    void record(pddl::EventId event, std::span<const pddl::TransitionModel::Write> writes);
    void record_news(pddl::Variable variable);
    // Corrects the amount by which the step has shifted the level.
    void amend(pddl::StepId step, pddl::Variable level, double difference);
    void forget(pddl::StepId step) { writes_[step] = {}; }
    // Invalid if it has its initial value, or one from news.
    pddl::EventId last_writer(pddl::Variable variable) const { return last_writer_[variable]; }

    // The values that take back what the step did, except where something has replaced its work.
    pddl::Values reversal(pddl::StepId step, const pddl::State& state) const;

private:
    struct Write {
        pddl::Variable variable;
        bool is_shift = false;
        double value = 0;          // The amount of a shift, or else the value before.
        std::uint32_t resets = 0;  // Of the variable, by then.
    };

    const pddl::Task* task_;
    IdVector<pddl::StepId, std::vector<Write>> writes_;
    IdVector<pddl::Variable, pddl::EventId> last_writer_;
    IdVector<pddl::Variable, std::uint32_t> resets_;  // How often it was given a value, not just shifted.
};

}  // namespace leeway::dispatcher
