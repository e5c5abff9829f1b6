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

// A step that is to come next in a plan. There may be two ways to take it: see `PlanPrefix::has_other_way`.
struct Move {
    StepId step;
    bool is_other_way = false;
    Time duration;  // If this is above 0, the step takes the nearest duration that the domain allows.

    bool operator==(const Move&) const = default;
};

struct PlannedStep : Move {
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

// Returns how many literals and comparisons the rules of the derived facts have.
std::size_t derivation_size(const model::Task& task);

Time makespan_of(std::span<const PlannedStep> steps);
// Returns the plan's text, by start time.
std::string write_sequence(const model::Task& ground, Sequence steps);

}  // namespace leeway::planner
