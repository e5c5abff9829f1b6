#pragma once

#include "leeway/model/task.h"

// Infers from the values of a plan's numbers how far the planner rounded them.
namespace leeway::model {

// Sets each step's `start_rounding` and `duration_rounding` to the coarser of two places: the last decimal place that
// any number of the plan uses, and the number's sixth significant digit, where printf and iostreams round by default.
void infer_rounding(PrintedPlan& plan);

// Returns the smallest rounding of any start or duration; zero if times are exact.
Time finest_rounding(const PrintedPlan& plan);

// Returns whether any number may be rounded more coarsely than the plan's printed digits suggest.
bool is_coarser_than_printed(const PrintedPlan& plan);

// Returns whether the domain leaves the planner no choice of the step's duration.
bool has_fixed_duration(const Task& task, StepId step);

}  // namespace leeway::model
