#pragma once

#include <functional>
#include <string>

#include "leeway/dispatcher/monitor/run_record.h"
#include "leeway/dispatcher/trace/history.h"

namespace leeway::trace {

// Returns RFC 4180 CSV with a row for each attempt. Puts a ' before any cell that a spreadsheet would run as a formula.
// With `is_listed`, only the attempts that pass it have a row.
std::string write_csv(const model::Task& first_task, const dispatcher::RunRecord& record, const History& history,
                      const std::function<bool(AttemptId)>& is_listed = {});

// Returns the run in the Trace Event Format, for Perfetto: attempts as slices, warnings as instants and news as
// counters. A plan unit shows as a second.
std::string write_chrome_trace(const model::Task& task, const dispatcher::RunRecord& record, const History& history);

}  // namespace leeway::trace
