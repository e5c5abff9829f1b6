#pragma once

#include <cstddef>
#include <vector>

#include "leeway/model/uses.h"

// What keeps a task consistent when steps are added to it in place.
namespace leeway::model {

// Maps the timepoints of a task to those that they have once it has more steps. Timepoints are dense, with those of
// the steps first, so the inner spans, the timed literals and a network's origin move up.
class Renumbering {
public:
    Renumbering(const Task& earlier, const Task& later)
        : Renumbering(earlier.step_count(), earlier.span_count(), later) {}
    Renumbering(std::size_t old_steps, std::size_t old_spans, const Task& later)
        : old_steps_(old_steps), old_spans_(old_spans), steps_(later.step_count()), spans_(later.span_count()) {}

    // Also accepts an invalid id.
    EventId operator()(EventId event) const;
    StepId operator()(StepId span) const { return span.valid() ? step_of((*this)(start_of(span))) : span; }
    // Moves each event's mark to its new place. The new events are not marked.
    IdVector<EventId, bool> carry(const IdVector<EventId, bool>& marks) const;
    // Puts the new spans in place. Each of the task's tables must end with the rows of the new steps, and then those of
    // the new inner spans. The new rows of `accesses` are added here, empty.
    void place_new_spans(Task& task) const;

private:
    std::size_t old_steps_;
    std::size_t old_spans_;
    std::size_t steps_;
    std::size_t spans_;
};

// Returns `values` with the initial values of the variables that the task has gained since.
IdVector<Variable, double> with_new_variables(const Task& task, const IdVector<Variable, double>& values);

// Does the job of `list_accesses` for a growing task. The constructor takes a pass over the plan. After that, an old
// step is visited only when a variable that it reads gets its first writer.
class AccessUpdater {
public:
    explicit AccessUpdater(Task& task);
    // Takes in the steps and variables that the task has gained since the last call.
    void update();

private:
    void index_readers(StepId step);

    Task* task_;
    AccessLister lister_;
    IdVector<Variable, std::vector<StepId>> readers_;  // The steps that read each variable, while nothing changes it.
    std::size_t step_count_;
};

}  // namespace leeway::model
