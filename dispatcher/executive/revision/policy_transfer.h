#pragma once

#include <span>
#include <string>
#include <vector>

#include "leeway/dispatcher/compile/policy.h"

namespace leeway::dispatcher {

struct PolicyTransfer {
    std::size_t old_step_count = 0;  // The task's further steps are the new plan's.
    std::vector<StepId> gone;        // The steps that the new plan does without.
    bool moves_gaps = true;          // Otherwise those of the steps that are gone are dropped.
};

// Extends a policy to a new plan. The deadline, release time and gaps of a step that is gone pass to the new step that
// does its work. Returns a sentence for each that has passed to another action, or has been dropped.
std::vector<std::string> transfer_policy(const pddl::Task& task, const PolicyTransfer& transfer, Policy& policy);

}  // namespace leeway::dispatcher
