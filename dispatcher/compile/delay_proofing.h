#pragma once

#include <functional>

#include "leeway/dispatcher/compile/dispatch_plan.h"

namespace leeway::dispatcher {

// Returns whether the timepoint is inside an action, and its time is known only once the action has ended.
inline bool counts_from_end(const model::Task& task, Timepoint timepoint) {
    return task.is_inner(timepoint) && task.offset_of(timepoint).from_end;
}

// Makes a plan delay-proof as far as it stays consistent. To *lift* an ordering is to turn "X before the end of B" into
// "X before the start of B". If X must also come after B's start, X runs during B (required concurrency: a fuse is
// repaired while a match burns). That ordering stays, and X's other predecessors are put before B's start, so that B's
// duration is spent on X alone. A start that follows a point which counts from B's end is put after that end.
// `windows` are the plan's before the call. Steps that have begun are left alone. Returns whether anything changed.
bool lift_orderings(const model::Task& task, OrderedPlan& plan, const stn::Windows& windows,
                    const std::function<bool(StepId)>& has_begun);

}  // namespace leeway::dispatcher
