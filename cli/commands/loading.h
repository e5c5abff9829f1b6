#pragma once

#include <functional>
#include <variant>

#include "leeway/cli/output/report.h"
#include "leeway/cli/settings/settings.h"
#include "leeway/dispatcher/loading/loaded_plan.h"

// Loading, validating and compiling a plan, shared by the commands.
namespace leeway::cli {

using dispatcher::LoadedPlan;
using dispatcher::Sources;

// Loads the plan from its file, from standard input, or from the planner.
LoadedPlan load_plan(const Arguments& arguments, const Settings& settings);
// These two functions do the same in two steps, for a run that is not open.
SourceText read_first_file(const Arguments& arguments);
LoadedPlan load_plan(SourceText domain, const Arguments& arguments, const Settings& settings);
enum class Notices : std::uint8_t { logged, withheld };
LoadedPlan load_plan(Sources sources, const Settings& settings, Notices notices = Notices::logged);
// Loads the domain and the problem of an open run.
LoadedPlan load_without_plan(SourceText domain, SourceText problem, const Settings& settings);
// Throws InputError for a flag or setting that an open run cannot follow.
void check_usage_of_open_run(const Arguments& arguments, const Settings& settings);
// Frees the texts of a plan for which no trace will be written.
void drop_sources(LoadedPlan& loaded);
// Returns the sources of paths, a job shop or a task list.
Sources one_file(SourceText file, SourceText plan = {"", ""});
// Reads a file, or standard input for `-`.
SourceText read_plan_file(const std::string& path);

// Validates and partializes the plan. Logs a warning wherever validation was lenient.
dispatcher::PlanVerdict judge_plan(const LoadedPlan& loaded, const Settings& settings,
                                   Notices notices = Notices::logged);
// Partializes and compiles the plan, or reports why not. `input`, if not null, receives the input plan's timeline.
std::variant<dispatcher::DispatchPlan, Report> compile_task(const LoadedPlan& loaded, const Settings& settings,
                                                            model::Timeline* input = nullptr,
                                                            Notices notices = Notices::logged);
// Compiles an ordered plan. Returns a negative report if the plan has no schedule under the policy.
std::variant<dispatcher::DispatchPlan, Report> compile_ordered(const model::Task& task, partialize::OrderedPlan ordered,
                                                               const Settings& settings,
                                                               const dispatcher::Policy& policy);

// Adds the conflict under `heading`, and sets the negative exit code.
void add_conflict(Report& report, const std::string& heading, const dispatcher::Conflict& conflict);
Report invalid_plan_report(const model::Task& task, const model::Violation& violation);

// Logs the controllability result, or else the watched orderings. A long list is truncated.
void warn_of_risks(const model::Task& task, const dispatcher::DispatchPlan& plan);

// A callback that executes a compiled plan and returns the run's report.
using Drive = std::function<Report(const dispatcher::DispatchPlan&)>;
// Compiles the plan and calls `drive`. A plan that cannot be compiled is reported as a failed run. `input`, if not
// null, receives the input plan's timeline before the call.
Report compile_and_drive(const LoadedPlan& loaded, const Settings& settings, const Drive& drive,
                         model::Timeline* input = nullptr);

// Returns a note that controllability does not cover fluents that depend on durations. Empty if the task has none.
std::string caveat_on_levels(const model::Task& task);

}  // namespace leeway::cli
