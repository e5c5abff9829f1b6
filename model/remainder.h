#pragma once

#include <map>
#include <set>
#include <utility>
#include <vector>

#include "leeway/model/trajectory.h"

namespace leeway::model {

using Values = std::vector<std::pair<Variable, double>>;

// How far a task has been executed.
struct ExecutionState {
    Time now;
    IdVector<Variable, double> values;
    IdVector<EventId, bool> is_past;
    // Steps that are being stopped, each with the values that it will leave instead of its end effects.
    std::map<StepId, Values> stopping;
    std::vector<std::vector<Episode>> traces;  // One for each constraint. If empty, constraints stay unchanged.
    std::set<std::size_t> waived;              // Indices of the constraints that are no longer required.
};

// Returns what is left to do, as a task with the same ids. It begins in the state of `execution`, past events have no
// conditions or effects, and constraints keep only their open parts. A running step keeps its invariants and flows.
// Throws InputError for a triggered `always-within` that awaits its response, which no constraint can express.
Task remainder_of(const Task& task, const ExecutionState& execution);

// Undoes `elapsed` time of this step's continuous effects in the remainder's initial values.
void rewind_flows(Task& remainder, StepId step, Time duration, Time elapsed);

// Makes every numeric comparison hold, and drops the duration bounds that depend on a changing fluent.
void drop_numeric_conditions(Task& remainder);

// A map from the event ids of a task to those of the same task with more steps.
class Renumbering {
public:
    Renumbering(const Task& earlier, const Task& later) : earlier_(&earlier), later_(&later) {}

    // Returns the event's new id. It also accepts a network's origin, and an invalid id.
    EventId operator()(EventId event) const;
    StepId operator()(StepId span) const { return step_of((*this)(start_of(span))); }

    // Returns values for the later task: those of the earlier task's variables, and initial values for new variables.
    IdVector<Variable, double> carry(const IdVector<Variable, double>& values) const;
    template <class Value>
    IdVector<EventId, Value> carry(const IdVector<EventId, Value>& values) const {
        IdVector<EventId, Value> carried(later_->event_count());
        for (const EventId event : earlier_->events()) {
            carried[(*this)(event)] = values[event];
        }
        return carried;
    }

private:
    const Task* earlier_;
    const Task* later_;
};

}  // namespace leeway::model
