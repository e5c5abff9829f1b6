#pragma once

#include <functional>
#include <optional>
#include <variant>

#include "leeway/cli/output/report.h"
#include "leeway/cli/settings/settings.h"

// The steps that the commands on plans share.
namespace leeway::cli {

struct Sources {
    SourceText domain;
    SourceText problem;
    SourceText plan;
};

struct LoadedPlan {
    Sources sources;
    pddl::Task task;
    // An ordered plan is judged as it is read.
    std::optional<std::variant<partialize::Partialization, pddl::Violation>> verdict;
    std::optional<pddl::Violation> strict_violation;
};

// From the file, standard input or the planner.
LoadedPlan load_plan(const Arguments& arguments, const Settings& settings);
enum class Notices : std::uint8_t { logged, withheld };
LoadedPlan load_plan(Sources sources, const Settings& settings, Notices notices = Notices::logged);
// `-` is standard input.
SourceText read_plan_file(const std::string& path);

// Logs the liberties that it takes.
std::variant<partialize::Partialization, pddl::Violation> judge_plan(const LoadedPlan& loaded,
                                                                     const Settings& settings);
// Likewise, but gives the report of an invalid plan, if it is one.
std::variant<partialize::Partialization, Report> partialize_task(const LoadedPlan& loaded, const Settings& settings);
// `input`, if given, gets the timeline of the plan as it came.
std::variant<dispatcher::DispatchPlan, Report> compile_task(const LoadedPlan& loaded, const Settings& settings,
                                                            pddl::Timeline* input = nullptr);
// Gives a report of one that has no schedule under the policy.
std::variant<dispatcher::DispatchPlan, Report> compile_ordered(const pddl::Task& task, partialize::OrderedPlan ordered,
                                                               const Settings& settings,
                                                               const dispatcher::Policy& policy);

// Adds the conflict under that heading, and makes the report a negative one.
void add_conflict(Report& report, const std::string& heading, const dispatcher::Conflict& conflict);
Report invalid_plan_report(const pddl::Task& task, const pddl::Violation& violation);

// Logs what a run cannot promise; a long list is cut short.
void warn_of_risks(const pddl::Task& task, const dispatcher::DispatchPlan& plan);

// Gives the report of a run, from the compiled plan and the timeline of the plan as it came.
using Drive = std::function<Report(const dispatcher::DispatchPlan&, const pddl::Timeline&)>;
// A plan that cannot be compiled is reported as a run that has failed.
Report compile_and_drive(const LoadedPlan& loaded, const Settings& settings, const Drive& drive);

// What the promise of controllability leaves out in this task. Empty if nothing.
std::string caveat_on_levels(const pddl::Task& task);

}  // namespace leeway::cli
