#pragma once

#include <string>
#include <variant>

#include "kit/tasks.h"
#include "leeway/pddl/grounding.h"
#include "leeway/planner/planner.h"

namespace leeway::test {

inline model::Task without_plan(const std::string& domain, const std::string& problem) {
    return pddl::read_task({"domain", domain}, {"problem", problem},
                           [](const auto& /*domain*/, const auto& /*objects*/) { return model::PrintedPlan(); });
}

// The limit counts work, so no result depends on the machine.
inline std::variant<planner::Plan, planner::Failure> plan_for(const std::string& domain, const std::string& problem,
                                                              double seconds = 0.2) {
    return planner::find_plan(without_plan(domain, problem), {.limits = {seconds}});
}

}  // namespace leeway::test
