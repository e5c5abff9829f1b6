#pragma once

#include <string>
#include <vector>

#include "leeway/dispatcher/compile/policy.h"

namespace leeway::dispatcher {

struct PolicyTransfer {
    std::size_t old_step_count = 0;  // The task's steps from this index on are new.
    std::vector<StepId> gone;        // The steps that the new plan omits.
    bool moves_gaps = true;          // If false, the gaps of omitted steps are dropped.
};

// Extends a policy to a new plan. The deadline, release time and gaps of a step that is gone pass to the new step that
// does its work. Returns a sentence for each that has passed to another action, or has been dropped.
std::vector<std::string> transfer_policy(const model::Task& task, const PolicyTransfer& transfer, Policy& policy);

}  // namespace leeway::dispatcher
