#pragma once

#include <vector>

#include "leeway/dispatcher/executive/timing/run_network.h"

namespace leeway::dispatcher {

// When a step's window opens, given what has happened. Pending steps are taken to last as planned, and one under way
// to end when expected.
//
// These are the windows that a minimal dispatchable network gives while every duration is exact. Its edges have the
// planned durations folded in, and go stale at the first real end; so the same edges are found here when they are
// needed, from the plan's own constraints, by searches that stop where an undominated edge would. The waits of a
// controllable plan come on top.
class Windows {
public:
    struct Opening {
        Time time;
        // With `is_blocked`, an event that has to happen first. Otherwise the running end, if any, that sets `time`.
        EventId cause;
        bool is_blocked = false;
    };

    Windows(const pddl::Task& task, const DispatchPlan& plan, const RunNetwork& network);

    // For a step whose guards have passed.
    Opening opening(StepId step);

private:
    void look_back(Timepoint timepoint, Time lead, Opening& opening);
    void keep_wait(const Wait& wait, Opening& opening);

    const pddl::Task* task_;
    const Rows<StepId, Wait>* waits_;  // Null if there are none.
    const RunNetwork* network_;
    IdVector<Timepoint, Time> lead_;  // How long before the searching start; Time::min() between searches.
    std::vector<Timepoint> reached_;
};

}  // namespace leeway::dispatcher
