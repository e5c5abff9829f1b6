#pragma once

#include <optional>
#include <variant>

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/stn/controllability.h"

// Dynamic controllability of a plan with uncertain durations. Each step is a contingent link.
namespace leeway::dispatcher {

// Builds the network, in which link i is step i. A step without declared bounds takes exactly its planned time.
stn::UncertainNetwork to_uncertain_network(const model::Task& task, const DispatchPlan& plan);

// Tightens the orderings that cause waits by a few gaps. A wait ends at the first safe moment, which would leave no
// room for the gaps between unordered events that conflict.
stn::UncertainNetwork with_headroom(const model::Task& task, const DispatchPlan& plan, stn::UncertainNetwork uncertain);

// Returns that network with all the edges and waits that make it dispatchable. Its first edges are the orderings.
std::variant<stn::UncertainNetwork, stn::Uncontrollability> to_dispatchable_network(const model::Task& task,
                                                                                    const DispatchPlan& plan);

// Checks the plan. The result's waits are the lower bounds on starts in the dispatchable network, without those that
// the orderings, the other waits and the declared minimum durations imply. No bound is moved to another timepoint.
ControllabilityResult analyze_controllability(const model::Task& task, const DispatchPlan& plan);

// Finds the factor by bisection, ignoring overrun limits. See `survivable_factor`.
std::optional<double> find_survivable_factor(const model::Task& task, const DispatchPlan& plan);

}  // namespace leeway::dispatcher
