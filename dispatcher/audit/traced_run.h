#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "leeway/dispatcher/audit/log.h"
#include "leeway/dispatcher/audit/revised_plan.h"
#include "leeway/dispatcher/trace/player.h"

namespace leeway::audit {

// A run of Leeway's own, played from its trace. The trace has more than another executive's log: news, operators'
// settlements, and new orders and plans.
class TracedRun {
public:
    // Sees each record once the executive has taken it.
    using Observer = std::function<void(const trace::Record&, const dispatcher::Executive&)>;

    // The first three must outlive it. Throws as a trace::Player does.
    TracedRun(const pddl::Task& task, const dispatcher::DispatchPlan& plan, trace::Storage& storage,
              const Observer& observer = {});

    // With the steps of all new plans.
    const pddl::Task& task() const { return player_.executive().task(); }
    // Each step has the orderings that were in force when it ran.
    const dispatcher::DispatchPlan& plan() const { return revised_.plan(); }
    const dispatcher::RunRecord& record() const { return player_.executive().record(); }
    const trace::History& history() const { return player_.history(); }
    const Log& log() const { return log_; }
    // For `task()`. It points into `log()`.
    const Matching& matching() const { return matching_; }

    // The first thing that counts against the run, by the rules of the run's own verdict.
    std::optional<LoggedViolation> find_logged_violation() const;
    // The conditions that broke an attempt whose step finished later, or was dropped for a new plan.
    std::vector<LoggedViolation> overcome_breaches() const;

private:
    void list_attempts();
    std::optional<LoggedViolation> validate() const;
    bool is_overcome(const trace::History::Break& seen) const;
    LoggedViolation breach_of(const trace::History::Break& seen) const;

    trace::Player player_;
    RevisedPlan revised_;
    Log log_;
    Matching matching_;
};

}  // namespace leeway::audit
