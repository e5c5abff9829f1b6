#pragma once

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/stn/network_file.h"

namespace leeway::dispatcher {

// Returns the plan's `minimal_network` with names for its timepoints. With declared bounds, returns the network with
// contingent links instead: in minimal dispatchable form if it is controllable, and otherwise unchanged. A note says
// if a search for needless edges was cut short.
stn::NamedNetwork named_network(const model::Task& task, const DispatchPlan& plan, stn::Network minimal);

}  // namespace leeway::dispatcher
