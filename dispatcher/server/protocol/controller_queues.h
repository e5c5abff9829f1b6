#pragma once

#include <vector>

#include "leeway/dispatcher/server/protocol/turn_runner.h"

namespace leeway::dispatcher {

// Serves the controllers that take steps early: it has the executive queue what it can behind each of their running
// actions, and tells them what comes next.
class ControllerQueues {
public:
    ControllerQueues(RunContext& run, ControllerRegistry& controllers, Attempts& attempts, TurnRunner& turns)
        : run_(run), controllers_(controllers), attempts_(attempts), turns_(turns) {}

    // Call this after each turn. It costs a few edges for each running action of such a controller.
    void review();

private:
    StepId find_next(StepId step, ControllerId controller) const;
    void fill_queue(AttemptId id, std::size_t max_queued);
    NextSteps list_next(AttemptId id) const;

    RunContext& run_;
    ControllerRegistry& controllers_;
    Attempts& attempts_;
    TurnRunner& turns_;
};

}  // namespace leeway::dispatcher
