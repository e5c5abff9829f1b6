#pragma once

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/stn/network_file.h"

namespace leeway::dispatcher {

// The plan's `minimal_network` in the plan's words. With declared bounds it is instead the network that has them:
// dispatchable if it is controllable, and else as it stands.
stn::NamedNetwork named_network(const pddl::Task& task, const DispatchPlan& plan, stn::Network minimal);

}  // namespace leeway::dispatcher
