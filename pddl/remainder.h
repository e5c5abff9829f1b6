#pragma once

#include <map>
#include <set>
#include <utility>
#include <vector>

#include "leeway/pddl/trajectory.h"

namespace leeway::pddl {

using Values = std::vector<std::pair<Variable, double>>;

// How far a task has been carried out.
struct ExecutionState {
    Time now;
    IdVector<Variable, double> values;
    IdVector<EventId, bool> is_past;
    // Steps that are being stopped, each with the values that it will leave in place of its end's effects.
    std::map<StepId, Values> stopping;
    std::vector<std::vector<Episode>> traces;  // Of the constraints. Without them, those stay as they are.
    std::set<std::size_t> waived;              // The constraints of which nothing more is asked.
};

// What is left to do, as a task with the same numbering: it begins in the stage's state, past events ask and do
// nothing, and constraints ask only what is still open. A step that is under way keeps its invariants and flows.
// Throws InputError for an `always-within` that awaits its answer, which no constraint can express.
Task remainder_of(const Task& task, const ExecutionState& execution);

// Takes the remainder's levels back to what they were `elapsed` ago, by the flows of this step.
void rewind_flows(Task& remainder, StepId step, Time duration, Time elapsed);

// Makes every comparison hold, and frees the durations that depend on a level.
void drop_conditions_on_levels(Task& remainder);

// How the events of a task are numbered in one that has more steps.
class Renumbering {
public:
    Renumbering(const Task& earlier, const Task& later) : earlier_(&earlier), later_(&later) {}

    // Also of the origin of a network, and of an invalid one.
    EventId operator()(EventId event) const;
    StepId operator()(StepId span) const { return step_of((*this)(start_of(span))); }

    // The values of the earlier task's variables; the others have their initial ones.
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

}  // namespace leeway::pddl
