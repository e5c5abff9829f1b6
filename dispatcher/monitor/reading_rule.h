#pragma once

#include <cstdint>
#include <vector>

#include "leeway/dispatcher/monitor/range_evaluator.h"

// The rule for a reading in mid-action, as docs/monitoring.md states it.
//
// Values here are offsets from the level's *planned value*: the one that the model would have if the level had never
// been read. A reading is tested against that, and not against the model's latest belief, because a belief that is
// already low would excuse a reading that a higher one does not: worse news would then free what better news held.
namespace leeway::dispatcher {

// One action that was changing a level when that was read.
struct RunningChange {
    enum class Phase : std::uint8_t { running, ended, stopped };

    pddl::StepId step;
    Phase phase = Phase::running;
    stn::Time elapsed;   // At the reading.
    stn::Time duration;  // As expected, until the action has ended.
    double at_start = 0;
    double at_end = 0;
};

struct Reading {
    double offset = 0;
    Range expected;  // Where the level was expected before this reading, once the running actions would have ended.
    // Whether the rest of a running action's change at its start is counted already, and not only at its end.
    bool counts_starts = false;
    std::vector<RunningChange> changes;
};

struct Offsets {
    Range range;
    double estimate = 0;
};

// Returns where the reading puts the level, now that its changes are in their present phases.
Offsets assess(const Reading& reading);
// Returns where the reading will put the level once the changes that are running have ended.
Offsets assess_after_ends(Reading reading);

// Returns the offsets after `change` has ended by assigning a value, which by the plan changes the level by `amount`.
Range assess_assignment(Range before, const RunningChange& change, double amount);

}  // namespace leeway::dispatcher
