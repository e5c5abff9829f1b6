#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "leeway/dispatcher/monitor/model_names.h"
#include "leeway/model/task.h"
#include "leeway/model/timeline.h"

namespace leeway::dispatcher {

// A stretch of a job in which it holds a resource, such as a lift. The first step tests a variable and changes it, and
// by the end of the last it has its old value again.
struct Loan {
    Variable resource;
    model::StepId first;
    model::StepId last;
    double value = 0;  // The resource's value before and after.
};

// What a job's plan does with the variables that it gives back.
struct Borrowing {
    // The loans of the variables that the job touches in no other way, in the order of their first steps. The loans of
    // two jobs on one such variable are valid in either order, provided that they do not overlap.
    std::vector<Loan> loans;
    // The numbers of steps after which the job can stop: none is under way, nothing is held, and `invariant` is true.
    // They ascend, and the last is the whole job.
    std::vector<std::size_t> safe_ends;
};

// `timeline` must be a valid execution of the task.
Borrowing find_borrowing(const model::Task& task, const model::Timeline& timeline,
                         std::span<const model::Condition> invariant);

}  // namespace leeway::dispatcher
