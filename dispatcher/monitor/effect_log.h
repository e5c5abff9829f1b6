#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "leeway/dispatcher/monitor/model_names.h"
#include "leeway/model/growth.h"
#include "leeway/model/remainder.h"

namespace leeway::dispatcher {

// The effects that each unfinished step has applied to the model, so that a failed attempt can be undone.
class EffectLog {
public:
    explicit EffectLog(const model::Task& task);

    void change_task(const model::Task& task, const model::Renumbering& renumbering);
    // Takes in what the task has gained in place.
    void grow();

    // Records the event's effects. `writes` are those of the whole happening that contains the event.
    void record(EventId event, std::span<const model::TransitionModel::Write> writes);
    void record_news(Variable variable);
    // Corrects the amount by which the step has shifted the level.
    void amend(StepId step, Variable level, double difference);
    void forget(StepId step) { writes_[step] = {}; }
    // Returns the event that last wrote the variable; invalid if the value is the initial one or came from news.
    EventId last_writer(Variable variable) const { return last_writer_[variable]; }

    // Returns the values that undo the step's effects, except for effects that have since been overwritten.
    model::Values reversal(StepId step, const model::State& state) const;

    void transfer(Archive& archive);

private:
    struct Write {
        Variable variable;
        bool is_shift = false;
        double value = 0;          // The amount of a shift, or else the value before.
        std::uint32_t resets = 0;  // The variable's entry in `resets_` after this write.
    };

    const model::Task* task_;
    IdVector<StepId, std::vector<Write>> writes_;
    IdVector<Variable, EventId> last_writer_;
    IdVector<Variable, std::uint32_t> resets_;  // How often each variable was assigned, not just shifted.
};

}  // namespace leeway::dispatcher
