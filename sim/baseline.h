#pragma once

#include <cstdint>

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/dispatcher/monitor/run_record.h"
#include "leeway/pddl/timeline.h"
#include "leeway/sim/environment.h"

namespace leeway::sim {

// What people run plans with who have no dispatcher.
enum class Baseline : std::uint8_t {
    fixed,   // Each action starts at the planner's time, come what may.
    serial,  // One at a time, in the planner's order. It waits for timed literals, release times and minimum gaps.
};

// Both retry as the plan's policy says, and end at the first broken condition or the first failure that is left.
// `input` is the planner's timeline. The result has `done`.
dispatcher::RunRecord run_baseline(Baseline baseline, const pddl::Task& task, const pddl::Timeline& input,
                                   const dispatcher::DispatchPlan& plan, Environment& world);

}  // namespace leeway::sim
