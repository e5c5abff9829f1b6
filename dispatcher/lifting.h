#pragma once

#include "leeway/dispatcher/dispatch_plan.h"

namespace leeway::dispatcher {

// Makes a plan delay-proof as far as it stays consistent: "X before the end of B" becomes "X before the start of B".
// Where X itself follows B's start, as a mend follows the lighting of its match, the ordering stays, and all else that
// X waits for is put before B's start instead; B's duration is then spent on X alone.
// `windows` are the plan's before the call. Returns whether anything changed.
bool lift_orderings(const pddl::Task& task, OrderedPlan& plan, const stn::Windows& windows);

}  // namespace leeway::dispatcher
