#pragma once

#include <map>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "leeway/dispatcher/executive/jobs/bookings.h"
#include "leeway/dispatcher/executive/revision/plan_tail.h"
#include "leeway/dispatcher/monitor/monitor.h"

namespace leeway::dispatcher {

// The parts of an open run, after some steps have been dropped.
struct JobsInHand {
    const JobRegistry& jobs;
    const RunNetwork& network;
    const Monitor& monitor;
    const Bookings& bookings;
    const RunRecord& record;
};

// The variables that dropped steps would have changed, each with the first such step.
using LostChanges = std::map<Variable, StepId>;

// Plays the work in hand, a job at a time, to see what follows now that some steps are gone. Returns the first step of
// each later job that can no longer be carried out, with the reason, and gives `tail` the values that the others will
// leave. It takes a pass over the work in hand.
std::vector<std::pair<StepId, std::string>> find_dependent_jobs(const JobsInHand& run, LostChanges lost,
                                                                PlanTail& tail);

// Lists anew who uses the variables that dropped steps would have used. A dropped step stands for its predecessors, so
// a job that takes its place would otherwise wait for the agent that it was taken from. It takes a pass too.
void relist_users(const JobsInHand& run, const std::set<Variable>& variables, PlanTail& tail);

}  // namespace leeway::dispatcher
