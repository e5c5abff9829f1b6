#pragma once

#include <optional>

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/stn/uncertain_network.h"

// A plan whose durations are uncertain, as a network with a contingent link for each step.
namespace leeway::dispatcher {

// Link i is step i. A step without declared bounds takes exactly its planned time.
stn::UncertainNetwork to_uncertain_network(const pddl::Task& task, const DispatchPlan& plan);

ControllabilityResult assure(const pddl::Task& task, const DispatchPlan& plan);

// See `survivable_factor`.
std::optional<double> find_survivable_factor(const pddl::Task& task, const DispatchPlan& plan);

}  // namespace leeway::dispatcher
