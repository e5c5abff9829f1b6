#pragma once

#include <optional>
#include <string>

#include "leeway/dispatcher/compile/policy.h"
#include "leeway/dispatcher/monitor/run_record.h"

// The times that a policy asks for, held against a run.
namespace leeway::dispatcher {

// Of the configured ones. That of a step which has not finished counts as missed.
std::size_t count_missed_deadlines(const Policy& policy, const RunRecord& record);

// A deadline or a gap that a run in which every step finished did not keep.
std::optional<std::string> find_unmet_demand(const pddl::Task& task, const Policy& policy, const RunRecord& record);

}  // namespace leeway::dispatcher
