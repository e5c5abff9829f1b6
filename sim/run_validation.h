#pragma once

#include <optional>
#include <span>
#include <string>
#include <utility>

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/dispatcher/monitor/run_record.h"

namespace leeway::sim {

using TimedNews = std::pair<stn::Time, dispatcher::StateUpdate>;

struct RunViolation {
    std::string reason;
    stn::Time stop;  // Nothing after this counts; Time::max() for what shows only at the end.
};

// The first condition that a run broke by the time `end`, by the validator that judges the dispatcher's own runs. If
// all has finished, the goal and the constraints count too. A retry takes back what the failed attempt did, an end is
// moved by its rounding, and events that coincide go in the plan's order.
std::optional<RunViolation> find_violation(const pddl::Task& task, const dispatcher::DispatchPlan& plan,
                                           const dispatcher::RunRecord& run,
                                           const IdVector<pddl::StepId, stn::Time>& roundings,
                                           std::span<const TimedNews> news, stn::Time end);

}  // namespace leeway::sim
