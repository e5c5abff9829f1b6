#pragma once

#include "leeway/dispatcher/executive/timing/run_network.h"
#include "leeway/partialize/ordering_index.h"

namespace leeway::dispatcher {

// What the network's answers are held against, in debug builds and tests. It searches the plan's own constraints
// afresh for each question, and reads from the network only what has happened and what readings have changed. It is
// valid until the network's plan changes.
class ReleaseOracle {
public:
    ReleaseOracle(const DispatchPlan& plan, const RunNetwork& network)
        : plan_(&plan), network_(&network), index_(plan.ordered) {}

    // Returns whether every event that must come before the step's start has been observed.
    bool is_free(StepId step) const;
    // Returns when the step's window opens; nothing while an event has to happen first. Pending steps are taken to last
    // as planned, and running steps to end when expected.
    std::optional<Time> opening(StepId step) const;

private:
    template <class Visit>
    void for_each_predecessor(Timepoint point, const Visit& visit) const;

    const DispatchPlan* plan_;
    const RunNetwork* network_;
    partialize::OrderingIndex index_;
};

}  // namespace leeway::dispatcher
