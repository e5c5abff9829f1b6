#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "leeway/dispatcher/executive/lookahead/trial_execution.h"

namespace leeway::dispatcher {

// A condition that will fail, or may fail.
struct PredictedViolation {
    std::size_t key = 0;  // Identifies the same violation across predictions.
    Warning::Kind kind = Warning::Kind::resource;
    std::vector<StepId> steps;  // The steps to hold; none if only the goal has the condition.
    model::Condition condition;
    std::string message;
    double amount = 0;       // By how much an inequality fails; NaN for other conditions.
    bool is_certain = true;  // Whether the condition fails for the best estimate too.
};

// Groups a trial execution's failures by cause, sorted by key. `all` are the uses of their variable group.
std::vector<PredictedViolation> group_failures(const model::Task& task, const RunNetwork& network,
                                               std::span<const VariableGroupUse> all,
                                               std::span<const TrialExecution::Failure> failures);

}  // namespace leeway::dispatcher
