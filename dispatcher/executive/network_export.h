#pragma once

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/stn/network_file.h"

namespace leeway::dispatcher {

// Returns the network as a run of the plan holds it at its start, with the edges that it would derive for each start.
stn::NamedNetwork network_at_start(const model::Task& task, const DispatchPlan& plan);

}  // namespace leeway::dispatcher
