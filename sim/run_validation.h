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
    stn::Time stop;  // When the run counts as stopped; Time::max() for a violation that shows only at the end.
};

// Returns the first condition that a run broke by the time `end`, using the validator of the dispatcher's own runs. If
// all steps have finished, the goal and the constraints are checked too. A retry undoes the failed attempt's effects,
// an end is shifted by its rounding, and events that coincide go in the plan's order.
std::optional<RunViolation> find_violation(const model::Task& task, const dispatcher::DispatchPlan& plan,
                                           const dispatcher::RunRecord& run,
                                           const IdVector<model::StepId, stn::Time>& roundings,
                                           std::span<const TimedNews> news, stn::Time end);

}  // namespace leeway::sim
