#pragma once

#include <vector>

#include "leeway/model/schedule.h"

namespace leeway::model {

struct FittedDuration {
    StepId step;
    Time duration;
};

// Looks for durations that round to the printed ones and satisfy the numeric conditions. Returns the changed ones.
// Rounding can break such a condition when a duration affects a fluent, through ?duration or a continuous effect. The
// search repairs one condition at a time, using the latest steps that help, and stops at the first that it cannot
// repair. Its work is bounded by a multiple of the plan's length. The caller must validate the plan with the result.
std::vector<FittedDuration> fit_durations(const Task& task, const Schedule& printed);

}  // namespace leeway::model
