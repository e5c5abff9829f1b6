#pragma once

#include <cstddef>
#include <vector>

#include "leeway/dispatcher/audit/log.h"
#include "leeway/dispatcher/compile/dispatch_plan.h"

namespace leeway::audit {

// An analysis of the time that the finished steps took, measured against the orderings that Leeway would keep.
struct Timing {
    struct Delay {
        StepId step;
        Time planned;
        Time taken;  // Failed attempts included.
        Time cost;   // How much `best` would shrink if this step alone had kept its planned duration.
    };

    struct Wait {
        StepId step;
        Time ready;  // The logged time by which all of the step's predecessors had happened.
        Time start;
    };

    Time makespan;
    Time planned;                  // The makespan with planned durations and no needless waiting.
    Time best;                     // The makespan with logged durations and no needless waiting.
    Time held;                     // The part of `best` spent waiting for news or a revision.
    std::vector<Delay> delays;     // The delays that affect `best`, the costliest first.
    std::vector<Wait> waits;       // The needless waits, the longest first.
    std::size_t out_of_order = 0;  // The number of steps that began earlier than an ordering allows.
};

// Returns the longest wait that is ignored. The small gaps between events that may not coincide are not waiting, and a
// coarse clock does not show them.
inline Time waiting_noise(const dispatcher::DispatchPlan& plan) {
    return Time::from_ticks(10 * plan.ordered.separation.ticks());
}

// Analyses a log's timing. Takes one pass over the plan for each of the `max_delays` longest delays.
Timing analyse_timing(const model::Task& task, const dispatcher::DispatchPlan& plan, const Matching& matching,
                      std::size_t max_delays);

}  // namespace leeway::audit
