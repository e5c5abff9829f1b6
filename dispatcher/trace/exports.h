#pragma once

#include <string>

#include "leeway/dispatcher/monitor/run_record.h"
#include "leeway/dispatcher/trace/history.h"

namespace leeway::trace {

// A row for each attempt, as RFC 4180 has it. A cell that a spreadsheet would run as a formula gets a ' before it.
std::string write_csv(const pddl::Task& first_task, const dispatcher::RunRecord& record, const History& history);

// In the Trace Event Format, for Perfetto: attempts as slices, warnings as instants and news as counters.
// A plan unit shows as a second.
std::string write_chrome_trace(const pddl::Task& task, const dispatcher::RunRecord& record, const History& history);

}  // namespace leeway::trace
