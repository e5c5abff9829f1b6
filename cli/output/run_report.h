#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/cli/output/report.h"
#include "leeway/cli/settings/settings.h"
#include "leeway/dispatcher/controller/summary.h"
#include "leeway/dispatcher/monitor/run_record.h"

// What the commands that end in a run print of it.
namespace leeway::cli {

// `outcome` is as the protocol spells it. Any but success makes the report a negative one, and shows the reason.
void add_outcome(Report& report, std::string_view outcome, std::string_view reason);

// Of a controller. A signal is how that of a service is meant to end.
Report summary_report(const controller::Summary& summary);

// With the timeline, and writes --plan-out. A record without `done` is of a run that was interrupted.
Report run_report(const Arguments& arguments, const Settings& settings, const pddl::Task& task,
                  const dispatcher::DispatchPlan& plan, const dispatcher::RunRecord& record);

// If the path is not empty. A fault is logged and sets the exit code: the outcome of a run that has moved real machines
// is worth printing all the same.
void write_output(const std::string& path, const std::function<std::string()>& content, Report& report);

// Logs its warnings and revisions, and gives the JSON form of the warnings.
std::vector<Report> tell_warnings(const sim::Simulation& simulation);

}  // namespace leeway::cli
