#pragma once

#include <optional>

#include "leeway/dispatcher/audit/log.h"
#include "leeway/dispatcher/compile/policy.h"

namespace leeway::audit {

// Returns the first condition that the log's actions broke, with their logged durations. Simultaneous events may be
// applied in any valid order, since a log's clock is coarse. A failed attempt has its start but not its end. Throws
// InputError for an action that the domain or the problem does not have. `problem` is a task with no steps.
std::optional<LoggedViolation> find_logged_violation(model::Task problem, const Log& log);

// Returns a configured deadline, gap or release time that was not met. Returns nothing unless all steps have finished.
std::optional<LoggedViolation> find_unmet_timing_constraint(const model::Task& task, const dispatcher::Policy& policy,
                                                            const Matching& matching);

}  // namespace leeway::audit
