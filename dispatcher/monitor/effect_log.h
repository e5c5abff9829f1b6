#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "leeway/dispatcher/monitor/range_evaluator.h"
#include "leeway/model/growth.h"
#include "leeway/model/remainder.h"

namespace leeway::dispatcher {

// The effects that each unfinished step has applied to the model, so that a failed attempt can be undone.
class EffectLog {
public:
    explicit EffectLog(const model::Task& task);

    void change_task(const model::Task& task, const model::Renumbering& renumbering);

    // Records the event's effects. `writes` are those of the whole happening that contains the event.
    void record(model::EventId event, std::span<const model::TransitionModel::Write> writes);
    void record_news(model::Variable variable);
    // Corrects the amount by which the step has shifted the level.
    void amend(model::StepId step, model::Variable level, double difference);
    void forget(model::StepId step) { writes_[step] = {}; }
    // Returns the event that last wrote the variable; invalid if the value is the initial one or came from news.
    model::EventId last_writer(model::Variable variable) const { return last_writer_[variable]; }

    // Returns the values that undo the step's effects, except for effects that have since been overwritten.
    model::Values reversal(model::StepId step, const model::State& state) const;

private:
    struct Write {
        model::Variable variable;
        bool is_shift = false;
        double value = 0;          // The amount of a shift, or else the value before.
        std::uint32_t resets = 0;  // The variable's entry in `resets_` after this write.
    };

    const model::Task* task_;
    IdVector<model::StepId, std::vector<Write>> writes_;
    IdVector<model::Variable, model::EventId> last_writer_;
    IdVector<model::Variable, std::uint32_t> resets_;  // How often each variable was assigned, not just shifted.
};

}  // namespace leeway::dispatcher
