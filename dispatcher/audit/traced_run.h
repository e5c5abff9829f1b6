#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "leeway/dispatcher/audit/log.h"
#include "leeway/dispatcher/audit/revised_plan.h"
#include "leeway/dispatcher/trace/player.h"

namespace leeway::audit {

// A Leeway run, replayed from its trace. A trace has more than another executive's log: news, steps that an operator
// settled, and revisions.
class TracedRun {
public:
    // A callback for each record, called after the executive has handled the record.
    using Observer = std::function<void(const trace::Record&, const dispatcher::Executive&)>;

    // `task`, `plan` and `storage` must outlive this object. Throws as trace::Player does.
    TracedRun(const model::Task& task, const dispatcher::DispatchPlan& plan, trace::Storage& storage,
              const Observer& observer = {});

    // Returns the task, including the steps of all new plans.
    const model::Task& task() const { return revised_.task(); }
    // Returns a plan in which each step has the orderings that were in force when it ran.
    const dispatcher::DispatchPlan& plan() const { return revised_.plan(); }
    const dispatcher::RunRecord& record() const { return player_.executive().record(); }
    const trace::History& history() const { return player_.history(); }
    const Log& log() const { return log_; }
    // Returns the matching for the steps of `task()`. It points into `log()`.
    const Matching& matching() const { return matching_; }

    // Returns the run's first violation, by the rules that decided the run's own outcome.
    std::optional<LoggedViolation> find_logged_violation() const;
    // Returns the violations that broke an attempt whose step later finished, or was dropped by a new plan.
    std::vector<LoggedViolation> overcome_violations() const { return breaking_violations(true); }

private:
    void list_attempts();
    std::optional<LoggedViolation> validate() const;
    std::vector<LoggedViolation> breaking_violations(bool are_overcome) const;

    trace::Player player_;
    RevisedPlan revised_;
    Log log_;
    Matching matching_;
};

}  // namespace leeway::audit
