#pragma once

#include <functional>
#include <map>

#include "leeway/dispatcher/executive/jobs/bookings.h"
#include "leeway/partialize/hold_problem.h"

namespace leeway::dispatcher {

// The turns of an open run's work in hand, as a value that another thread can search. Its agents are the jobs, and its
// value is the sum of their ends. Due times are deadlines.
struct TurnProblem {
    partialize::HoldProblem holds;
    std::map<StepId, partialize::HoldProblem::Vertex> takers;  // The first steps of the loans that can move.
};

// The parts of an open run that the problem is made from.
struct TurnSurroundings {
    const RunNetwork& network;
    const JobRegistry& jobs;
    const Bookings& bookings;
    std::function<bool(StepId)> is_stuck;  // Whether a pending step waits for an operator or a controller.
};

// Takes a pass over the work in hand.
TurnProblem make_turn_problem(const TurnSurroundings& run, Time now);

}  // namespace leeway::dispatcher
