#pragma once

#include <memory>
#include <optional>

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/dispatcher/monitor/run_record.h"

namespace leeway::audit {

// One plan for the whole of a run, to measure its time against. A new order or plan constrains only what is ahead of
// it, so this keeps the earlier orderings of what had happened by then, and orders the rest after that where they
// interfere. Only its orderings and planned durations are brought up to date.
class RevisedPlan {
public:
    // Both must outlive it.
    RevisedPlan(const pddl::Task& task, const dispatcher::DispatchPlan& plan) : task_(&task), first_(&plan) {}

    // To be called after each input to the executive. Returns whether that was a revision.
    bool follow(const dispatcher::RunRecord& record);
    const dispatcher::DispatchPlan& plan() const { return joined_ ? *joined_ : *first_; }

private:
    const pddl::Task* task_;
    const dispatcher::DispatchPlan* first_;
    std::shared_ptr<const pddl::Task> kept_task_;  // Keeps `task_` alive until the next plan is joined.
    std::size_t revisions_ = 0;
    std::optional<dispatcher::DispatchPlan> joined_;
};

}  // namespace leeway::audit
