#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "leeway/dispatcher/executive/lookahead/trial_execution.h"

namespace leeway::dispatcher {

// A condition that is going to fail, or may.
struct PredictedViolation {
    std::size_t key = 0;  // The same for as long as it is the same trouble.
    Warning::Kind kind = Warning::Kind::resource;
    std::vector<StepId> steps;  // Those to hold; none if only the goal has it.
    pddl::Condition condition;
    std::string message;
    double amount = 0;       // NaN unless it is an inequality.
    bool is_certain = true;  // Whether it fails for the best estimate too.
};

// Groups a rehearsal's failures by their cause, in the order of the keys. `all` are the involvements of their subject.
std::vector<PredictedViolation> group_failures(const pddl::Task& task, const RunNetwork& network,
                                               std::span<const VariableGroupUse> all,
                                               std::span<const TrialExecution::Failure> failures);

}  // namespace leeway::dispatcher
