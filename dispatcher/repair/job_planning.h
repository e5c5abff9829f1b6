#pragma once

#include "leeway/dispatcher/engine/repair_trigger.h"
#include "leeway/dispatcher/repair/repair.h"

namespace leeway::dispatcher {

struct JobPlanningOptions {
    double seconds = 5;  // For one job, with the built-in planner.
    bool keeps_to_the_clock = false;
    Planner planner;  // If set, it is asked for each agent's plan in place of the built-in planner.
};

// Returns what an open run's engine needs in order to have the jobs planned that bring only a goal. Searches
// for a new order are passed on to `reordering`.
Repair make_job_planning(JobPlanningOptions options, Repair reordering = {});

}  // namespace leeway::dispatcher
