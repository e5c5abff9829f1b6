#pragma once

#include <variant>

#include "report.h"
#include "settings.h"

// The steps that the commands on plans share.
namespace leeway::cli {

pddl::Task load_task(const Arguments& arguments);

// Gives the report of an invalid plan, if it is one.
std::variant<partialize::Partialization, Report> partialize_task(const pddl::Task& task, const Settings& settings);
std::variant<dispatcher::DispatchPlan, Report> compile_task(const pddl::Task& task, const Settings& settings);

Report invalid_plan_report(const pddl::Task& task, const pddl::Violation& violation);

// Logs the orderings that a run cannot enforce; a long list is cut short.
void warn_of_watched(const pddl::Task& task, const dispatcher::DispatchPlan& plan);

// Adds `late` to the disturbance. Throws InputError for an action that the plan does not have.
sim::Disturbance resolve_disturbance(const pddl::Task& task, const Settings& settings);

}  // namespace leeway::cli
