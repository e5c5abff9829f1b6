#pragma once

#include <vector>

#include "leeway/dispatcher/executive/timing/run_network.h"

namespace leeway::dispatcher {

// Computes when a step's window opens, given what has happened. Pending steps are taken to last as planned, and running
// steps to end when expected.
//
// While every duration is exact, a minimal dispatchable network gives the same windows. But its edges include the
// planned durations, and go stale at the first real end. So this class finds the same edges on demand, from the plan's
// own constraints, by searches that stop where an undominated edge would. It also applies a controllable plan's waits.
class Windows {
public:
    struct Opening {
        Time time;
        // With `is_blocked`, an event that has to happen first. Otherwise the running end, if any, that sets `time`.
        EventId cause;
        bool is_blocked = false;
    };

    Windows(const model::Task& task, const DispatchPlan& plan, const RunNetwork& network);

    // Returns the opening of a step whose guards have passed.
    Opening opening(StepId step);

private:
    void look_back(Timepoint timepoint, Time lead, Opening& opening);
    void keep_wait(const Wait& wait, Opening& opening);

    const model::Task* task_;
    const Rows<StepId, Wait>* waits_;  // Null if there are none.
    const RunNetwork* network_;
    IdVector<Timepoint, Time> lead_;  // How long each must precede the searched start; Time::min() between searches.
    std::vector<Timepoint> reached_;
};

}  // namespace leeway::dispatcher
