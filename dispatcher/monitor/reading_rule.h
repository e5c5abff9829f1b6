#pragma once

#include <cstdint>
#include <vector>

#include "leeway/dispatcher/monitor/range_evaluator.h"

// The rule for a reading in mid-action, as docs/monitoring.md states it.
//
// Values here are offsets from the level's *planned value*: the value that the model would have if the level had never
// been read. A reading is tested against that value and not against the latest estimate. A low estimate would accept a
// reading that a higher estimate does not, so worse news could release a step that better news held.
namespace leeway::dispatcher {

// An action that was changing a level when the level was read.
struct RunningChange {
    enum class Phase : std::uint8_t { running, ended, stopped };

    StepId step;
    Phase phase = Phase::running;
    Time elapsed;   // The time from the action's start to the reading.
    Time duration;  // The expected duration, until the action has ended.
    double at_start = 0;
    double at_end = 0;
};

struct Reading {
    double offset = 0;
    Range expected;  // The offsets that were expected, before this reading, for when the running actions have ended.
    // Whether the rest of a running action's change at its start is counted already, and not only at its end.
    bool counts_starts = false;
    std::vector<RunningChange> changes;
};

struct Offsets {
    Range range;
    double estimate = 0;
};

// Returns the offsets that the reading implies, with its changes in their current phases.
Offsets assess(const Reading& reading);
// Returns the offsets that the reading will imply once its running changes have ended.
Offsets assess_after_ends(Reading reading);

// Returns the offsets after `change` has ended by assigning a value, which by the plan changes the level by `amount`.
Range assess_assignment(Range before, const RunningChange& change, double amount);

}  // namespace leeway::dispatcher
