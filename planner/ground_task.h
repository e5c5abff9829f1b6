#pragma once

#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "leeway/model/schedule.h"
#include "leeway/planner/budget.h"
#include "leeway/support/portable_random.h"

namespace leeway::planner {

using model::Condition;
using model::EventId;
using model::StepId;
using model::Variable;
using stn::Time;

// One use of a ground task's step in a plan.
struct PlannedStep {
    StepId step;
    model::Interval interval;
};

// Steps in an order in which they can run one at a time. Their intervals may overlap.
using Sequence = std::vector<PlannedStep>;

struct TooManySteps : std::runtime_error {
    using std::runtime_error::runtime_error;
};

// Returns a copy of `problem`, which has no steps, whose steps are all the actions that a plan might use. Throws
// OutOfTime, TooManySteps, and InputError.
model::Task ground_reachable(const model::Task& problem, Budget& budget);

Time makespan_of(std::span<const PlannedStep> steps);
// Returns the plan's text, by start time.
std::string write_sequence(const model::Task& ground, Sequence steps);

}  // namespace leeway::planner
