#pragma once

// What a snapshot holds of a run's revisions: the steps that were appended to its task, and the plan that is in force.

#include <memory>
#include <vector>

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/dispatcher/executive/revision/task_extension.h"

namespace leeway::dispatcher {

class Archive;

struct Revisions {
    std::vector<TaskExtension> extensions;
    std::shared_ptr<const model::Task> task;   // Null if there are no extensions.
    std::shared_ptr<const DispatchPlan> plan;  // Null if the first plan is in force.
    std::size_t first_variable_count = 0;      // How many variables the first task has. Only a writer needs it.
};

// Transfers the revisions, and sets the archive's task and plan. `task` and `plan` are the run's first ones when
// reading, and the present ones when writing. The first plan is not stored, since the trace's header gives it. But the
// rest of a snapshot names its orderings and helpers by position, so a digest proves that it was compiled alike.
void transfer_revisions(Archive& archive, Revisions& revisions, const model::Task& task, const DispatchPlan& plan);

}  // namespace leeway::dispatcher
