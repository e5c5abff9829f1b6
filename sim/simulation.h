#pragma once

#include <functional>
#include <span>
#include <vector>

#include "leeway/dispatcher/executive/repair_trigger.h"
#include "leeway/dispatcher/executive/status.h"
#include "leeway/sim/disturbance.h"
#include "leeway/sim/environment.h"

namespace leeway::sim {

struct TimedWarning {
    Time time;
    dispatcher::Warning warning;
    bool is_withdrawal = false;
};

struct TimedRevision {
    Time time;
    dispatcher::Revised revised;
    std::size_t warnings_before = 0;
};

struct Simulation {
    dispatcher::RunRecord record;  // `done` is set.
    std::vector<TimedWarning> warnings;
    std::vector<TimedRevision> revisions;
};

// Sees each input to the executive, with all that followed from it, and the task as it is after that.
using Observer =
    std::function<void(Time, const dispatcher::Input&, std::span<const dispatcher::Output>, const pddl::Task&)>;

// Drives the dispatcher's executive in simulated time. A repair takes none of that. A success that the world disputes
// becomes a failure.
Simulation simulate(const pddl::Task& task, const dispatcher::DispatchPlan& plan, Environment& world,
                    const Observer& observer = {}, const dispatcher::Repair& repair = {});
// In a DisturbedEnvironment.
Simulation simulate(const pddl::Task& task, const dispatcher::DispatchPlan& plan, const Disturbance& disturbance,
                    const Observer& observer = {}, const dispatcher::Repair& repair = {});

// How that stands at `time`, or at its end if that comes first.
dispatcher::Status simulate_until(const pddl::Task& task, const dispatcher::DispatchPlan& plan,
                                  const Disturbance& disturbance, Time time, const dispatcher::StatusScope& scope);

}  // namespace leeway::sim
