#pragma once

#include <cstdint>

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/dispatcher/monitor/run_record.h"
#include "leeway/model/timeline.h"
#include "leeway/sim/environment.h"

namespace leeway::sim {

// A simple way to run a plan without a dispatcher, for comparison.
enum class Baseline : std::uint8_t {
    fixed,   // Each action starts at the planner's time, whatever has happened.
    serial,  // One at a time, in the planner's order. It waits for timed literals, release times and minimum gaps.
};

// Runs a baseline. It retries as the plan's policy says, and ends at the first broken condition or the first failure
// with no retry left. `input` is the planner's timeline. The result has `done` set.
dispatcher::RunRecord run_baseline(Baseline baseline, const model::Task& task, const model::Timeline& input,
                                   const dispatcher::DispatchPlan& plan, Environment& environment);

}  // namespace leeway::sim
