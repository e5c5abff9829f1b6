#pragma once

#include <span>

#include "leeway/model/schedule.h"
#include "leeway/partialize/given_plan.h"
#include "leeway/partialize/ordered_plan.h"

namespace leeway::partialize {

// Maps the given orderings to the task's timepoints, with no durations yet. `steps` has the task's id for each step of
// the file. Throws InputError for a timed literal that the problem does not have.
OrderedPlan place_orderings(const SourceText& source, const GivenPlan& given, const model::Task& task,
                            std::span<const StepId> steps, Time epsilon);

// Returns a schedule of the given plan: its own starts if they keep its orderings, else the earliest. A missing
// duration comes from the domain. `task` has the steps in file order. Throws InputError if the orderings conflict.
model::Schedule schedule_given_plan(const SourceText& source, const GivenPlan& given, const model::Task& task,
                                    Time epsilon);

}  // namespace leeway::partialize
