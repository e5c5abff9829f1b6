#pragma once

#include <optional>

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/stn/uncertain_network.h"

// Dynamic controllability of a plan with uncertain durations. Each step is a contingent link.
namespace leeway::dispatcher {

// Builds the network, in which link i is step i. A step without declared bounds takes exactly its planned time.
stn::UncertainNetwork to_uncertain_network(const model::Task& task, const DispatchPlan& plan);

ControllabilityResult analyze_controllability(const model::Task& task, const DispatchPlan& plan);

// Finds the factor by bisection, ignoring overrun limits. See `survivable_factor`.
std::optional<double> find_survivable_factor(const model::Task& task, const DispatchPlan& plan);

}  // namespace leeway::dispatcher
