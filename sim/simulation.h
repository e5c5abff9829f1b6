#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "leeway/dispatcher/dispatch_plan.h"
#include "leeway/dispatcher/run_record.h"

namespace leeway::sim {

using pddl::StepId;
using stn::Time;

// How simulated robots depart from the plan.
struct Disturbance {
    // Each duration is scaled by its own uniform draw from this range.
    double min_factor = 1;
    double max_factor = 1;
    std::uint64_t seed = 1;
    Time instant_duration;         // What an instantaneous action takes, before scaling.
    std::map<StepId, Time> extra;  // Added after scaling; negative for a step that is early.
};

// The factor of one draw: the same for a seed on every platform, whatever else is drawn.
double draw_factor(const Disturbance& disturbance, std::uint64_t draw);

struct TimedWarning {
    Time time;
    dispatcher::Warning warning;
};

struct Simulation {
    dispatcher::RunRecord record;  // `done` is set.
    std::vector<TimedWarning> warnings;
};

// Drives the dispatcher's core in simulated time, with robots that start at once and never fail.
Simulation simulate(const pddl::Task& task, const dispatcher::DispatchPlan& plan, const Disturbance& disturbance);

}  // namespace leeway::sim
