#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/cli/output/report.h"
#include "leeway/cli/settings/settings.h"
#include "leeway/dispatcher/controller/summary.h"
#include "leeway/dispatcher/monitor/run_record.h"
#include "leeway/sim/simulation.h"

// The reports of the commands that execute a run.
namespace leeway::cli {

// Adds an outcome, in the protocol's spelling. Any but success sets the negative exit code and adds the reason.
void add_outcome(Report& report, std::string_view outcome, std::string_view reason);

// Reports a controller's work. An interruption is no failure: a service's controller normally ends by a signal.
Report summary_report(const controller::Summary& summary);

// Writes --network-out. Call it before the run, so that a fault here starts nothing.
void write_network_if_asked(const Arguments& arguments, const model::Task& task, const dispatcher::DispatchPlan& plan);

// Reports a run, with its timeline, and writes --plan-out. A record without `done` means an interrupted run.
// `earlier_steps` is the executed plan of what an open run has retired.
Report run_report(const Arguments& arguments, const Settings& settings, const model::Task& task,
                  const dispatcher::DispatchPlan& plan, const dispatcher::RunRecord& record,
                  const std::string& earlier_steps = "");

// Writes the content unless the path is empty. An error is logged and sets the exit code, but is not thrown: the
// outcome of a run that has moved real machines must still be printed.
void write_output(const std::string& path, const std::function<std::string()>& content, Report& report);

// Logs a simulation's warnings and revisions, and returns the warnings in JSON form.
std::vector<Report> log_simulation_warnings(const sim::Simulation& simulation);

}  // namespace leeway::cli
