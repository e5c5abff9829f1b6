#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "leeway/dispatcher/audit/log.h"
#include "leeway/dispatcher/compile/policy.h"

namespace leeway::audit {

// The first condition that the log's actions broke, with the durations that they really had. Events at one instant
// count in any order that works, since a log's clock is coarse. An attempt that failed has its start and no end.
// Throws InputError for an action that the domain or the problem does not have.
std::optional<LoggedViolation> find_logged_violation(const SourceText& domain, const SourceText& problem,
                                                     const Log& log);

// A deadline, gap or release time of the configuration that was not kept. Nothing unless all steps have finished.
std::optional<LoggedViolation> find_unmet_demand(const pddl::Task& task, const dispatcher::Policy& policy,
                                                 const Matching& matching);

}  // namespace leeway::audit
