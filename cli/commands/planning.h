#pragma once

#include "leeway/cli/settings/settings.h"
#include "leeway/planner/planner.h"

// The commands' use of the built-in planner.
namespace leeway::cli {

// Returns the plan for a command that was given none. Throws NoPlan.
SourceText plan_to_dispatch(const SourceText& domain, const SourceText& problem, const Settings& settings,
                            bool keeps_to_the_clock);

// Plans what is left of a run, on any thread. Throws NoPlan.
std::string plan_remainder(const SourceText& domain, const SourceText& problem, const Settings& settings,
                           bool keeps_to_the_clock, const std::stop_token& stop);

}  // namespace leeway::cli
