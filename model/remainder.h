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

    bool is_under_way(StepId span) const { return is_past[start_of(span)] && !is_past[end_of(span)]; }
    void mark_past(const Task& task, StepId step) {
        task.for_each_event(step, [&](EventId event) { is_past[event] = true; });
    }
};

// Returns what is left to do, as a task with the same ids. It begins in the state of `execution`, past events have no
// conditions or effects, and constraints keep only their open parts. A running step keeps its invariants and flows.
// Throws InputError for a triggered `always-within` that awaits its response, which no constraint can express.
Task remainder_of(const Task& task, const ExecutionState& execution);

// Undoes `elapsed` time of this step's continuous effects in the remainder's initial values.
void rewind_flows(Task& remainder, StepId step, Time duration, Time elapsed);

// Makes every numeric comparison hold, and drops the duration bounds that depend on a changing fluent.
void drop_numeric_conditions(Task& remainder);

}  // namespace leeway::model
