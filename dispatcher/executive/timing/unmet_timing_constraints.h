#pragma once

#include <optional>
#include <string>

#include "leeway/dispatcher/compile/policy.h"
#include "leeway/dispatcher/monitor/run_record.h"

// Checks a finished run against the policy's deadlines and gaps.
namespace leeway::dispatcher {

// Counts the configured deadlines that were missed. A step that is neither finished nor dropped misses its deadline.
std::size_t count_missed_deadlines(const Policy& policy, const RunRecord& record);

// Describes a deadline or a gap that the run did not keep, if any. Every step must have finished.
std::optional<std::string> find_unmet_timing_constraint(const model::Task& task, const Policy& policy,
                                                        const RunRecord& record);

}  // namespace leeway::dispatcher
