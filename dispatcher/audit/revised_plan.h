#pragma once

#include <memory>
#include <optional>

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/dispatcher/monitor/run_record.h"

namespace leeway::audit {

// One plan that covers a whole run, for timing analysis. A revision constrains only the events after it. So this plan
// keeps the earlier orderings among past events, and orders later events after the past events that they interfere
// with. Only the orderings and the planned durations are updated.
class RevisedPlan {
public:
    // `task` and `plan` must outlive this object.
    RevisedPlan(const model::Task& task, const dispatcher::DispatchPlan& plan) : task_(&task), first_(&plan) {}

    // Merges any new revision, and returns whether there was one. Call it after each input to the executive.
    bool follow(const dispatcher::RunRecord& record);
    // Returns the task that `plan` is of. It is valid until the next revision.
    const model::Task& task() const { return *task_; }
    const dispatcher::DispatchPlan& plan() const { return joined_ ? *joined_ : *first_; }

private:
    const model::Task* task_;
    const dispatcher::DispatchPlan* first_;
    std::shared_ptr<const model::Task> kept_task_;  // Keeps `task_` alive until the next plan is joined.
    std::size_t revisions_ = 0;
    std::optional<dispatcher::DispatchPlan> joined_;
};

}  // namespace leeway::audit
