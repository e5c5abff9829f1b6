#pragma once

#include <cstddef>
#include <functional>
#include <memory>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/stn/probabilistic_network.h"

// Probabilistic dispatch of a plan: the waits that make success likeliest, given distributions of the durations. The
// choice is made outside the executive, since its arithmetic may differ between machines. It enters as `ChosenWaits`.
namespace leeway::dispatcher {

// Returns the distribution of a step's duration, from its release, before anything is known of the attempt.
using DurationPrior = std::function<stn::RandomDuration(const model::Task&, StepId, Time planned)>;

// Returns the distribution of a running step's duration, from its release, given its controller's last estimate.
stn::RandomDuration with_estimate(const Executive& executive, StepId step, const stn::RandomDuration& prior, Time now);

// Returns whether a later start can ever help: the plan has an ordering into an end, or a maximum gap.
inline bool may_gain_by_waiting(const DispatchPlan& plan) {
    return !plan.watched.empty();
}

// What the choice needs of a run. Another thread may use it.
struct WaitProblem {
    std::shared_ptr<const model::Task> task;
    std::shared_ptr<const DispatchPlan> plan;
    std::vector<stn::RandomDuration> durations;  // By step.
    std::vector<Ordering> added;  // What the run keeps beyond the plan: for readings, and for planned durations.
    stn::KnownTimes known;
    bool is_stuck = false;  // Nothing more can be released, so no wait may stand in the way.
};

struct WaitChoice {
    ChosenWaits waits;
    double chance = 1;  // As in `stn::Strategy`, like the next.
    std::size_t ends_until_next = 1;
};

// It visits every step.
WaitProblem make_wait_problem(const Executive& executive, const DurationPrior& prior, Time now);
WaitChoice choose_waits(const WaitProblem& problem);

}  // namespace leeway::dispatcher
