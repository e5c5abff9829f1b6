#pragma once

#include <functional>

#include "leeway/dispatcher/compile/dispatch_plan.h"

namespace leeway::dispatcher {

// Whether it is a point inside an action whose time is known only once the action has ended.
inline bool counts_from_end(const pddl::Task& task, Timepoint timepoint) {
    return task.is_inner(timepoint) && task.offset_of(timepoint).from_end;
}

// Makes a plan delay-proof as far as it stays consistent: "X before the end of B" becomes "X before the start of B".
// Where X itself follows B's start, as a mend follows the lighting of its match, the ordering stays, and all else that
// X waits for is put before B's start instead; B's duration is then spent on X alone.
// Likewise, a start that follows a point which counts from B's end is put after that end.
// `windows` are the plan's before the call. A step that has begun stays as it is. Returns whether anything changed.
bool lift_orderings(const pddl::Task& task, OrderedPlan& plan, const stn::Windows& windows,
                    const std::function<bool(StepId)>& has_begun);

}  // namespace leeway::dispatcher
