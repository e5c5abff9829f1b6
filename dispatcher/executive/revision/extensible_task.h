#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/model/reader.h"
#include "leeway/model/slice.h"
#include "leeway/model/timeline.h"

namespace leeway::dispatcher {

// Steps that are to be appended, checked and compiled as a plan of their own.
struct CompiledSteps {
    model::Slice slice;
    model::Timeline timeline;
    DispatchPlan plan;
    IdVector<model::Variable, double> last_values;  // The values that the slice's variables are left with.
};

// A copy of a run's task with spare ids, to which steps are added in place. Making it takes a pass over the plan.
class ExtensibleTask {
public:
    // What the new steps are compiled for.
    struct Setting {
        const DispatchPlan& plan;
        Time now;
        std::function<double(model::Variable)> last_value;  // What the run's other steps will leave.
    };

    // Throws InputError if the task has no reader.
    ExtensibleTask(const model::Task& task, std::size_t spare_steps);

    const std::shared_ptr<model::Task>& task() const { return task_; }
    model::Appender& appender() { return *appender_; }

    // Adds the steps, which must fit into the spare ids, and leaves the appender's transaction open. They must be a
    // valid plan from the state that the other steps leave, and leave the goal true. Throws InputError, with the task
    // as it was.
    CompiledSteps add(const model::PrintedPlan& steps, const Setting& setting);

private:
    CompiledSteps compile_from(StepId first, const Setting& setting) const;
    std::vector<model::Condition> goals_touched_from(StepId first) const;

    std::shared_ptr<model::Task> task_;
    std::unique_ptr<model::Appender> appender_;
    Rows<model::Variable, std::size_t> goals_of_;  // The goal's conditions that depend on each variable.
    IdVector<model::Variable, bool> is_constrained_;
};

}  // namespace leeway::dispatcher
