#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/dispatcher/executive/jobs/borrowing.h"
#include "leeway/dispatcher/executive/jobs/job_messages.h"
#include "leeway/dispatcher/executive/revision/task_extension.h"
#include "leeway/model/reader.h"
#include "leeway/model/slice.h"
#include "leeway/model/timeline.h"

namespace leeway::dispatcher {

// Steps to append, alone or as a job. A job with no plan adds only its objects.
struct Addition {
    std::string_view plan;
    const AddJob* job = nullptr;
};

// Steps that are to be appended, checked and compiled as a plan of their own.
struct CompiledSteps {
    model::Slice slice;
    model::Timeline timeline;
    DispatchPlan plan;
    IdVector<model::Variable, double> last_values;  // The values that the slice's variables are left with.
    TaskExtension extension;

    // The rest is set for a job only, and has the ids of the run's task.
    Borrowing borrowing;
    model::Values news;                  // What the job says of objects that were there before it.
    std::optional<std::string> due_job;  // Its name, if it has a due time.

    bool borrows(model::Variable variable) const {
        return std::ranges::count(borrowing.loans, variable, &Loan::resource) > 0;
    }
};

// A copy of a run's task with spare ids, to which steps are added in place. Making it takes a pass over the plan.
class ExtensibleTask {
public:
    // What the new steps are compiled for.
    struct Setting {
        const DispatchPlan& plan;
        Time now;
        std::function<double(model::Variable)> last_value;  // What the run's other steps will leave.
        std::function<bool(model::Variable)> is_in_use;     // Whether one of those has still to use the variable.
        std::size_t max_steps = 0;
    };

    // Throws InputError if the task has no reader.
    ExtensibleTask(const model::Task& task, std::size_t spare_steps);

    const std::shared_ptr<model::Task>& task() const { return task_; }
    model::Appender& appender() { return *appender_; }

    // Adds the steps, of which `max_steps` must fit into the spare ids, and leaves the appender's transaction open.
    // They must be a valid plan from the state that the other steps leave, and leave the goal true. Throws InputError,
    // with the task as it was.
    CompiledSteps add(const Addition& addition, const Setting& setting);

private:
    void add_objects(const AddJob& job, const Setting& setting, CompiledSteps& compiled);
    void add_steps(std::string_view plan, std::size_t max_steps);
    void compile_from(StepId first, const AddJob* job, std::span<const model::Condition> job_goal,
                      const Setting& setting, CompiledSteps& compiled) const;
    std::vector<model::ObjectId> objects_named(StepId first, std::size_t first_variable,
                                               std::span<const model::Condition> goal) const;
    std::vector<model::Condition> goals_touched_from(StepId first) const;

    std::shared_ptr<model::Task> task_;
    std::unique_ptr<model::Appender> appender_;
    Rows<model::Variable, std::size_t> goals_of_;  // The goal's conditions that depend on each variable.
    IdVector<model::Variable, bool> is_constrained_;
};

}  // namespace leeway::dispatcher
