#pragma once

#include <cstdint>
#include <optional>

#include "leeway/pddl/transition_model.h"

namespace leeway::pddl {

// Events this close are simultaneous to VAL.
inline Time simultaneity(Time tolerance) {
    return Time::from_ticks(tolerance.ticks() / 10);
}

// What tells how far a plan's numbers were rounded.
enum class Precision : std::uint8_t {
    printed,  // The digits, with trailing zeros.
    shown,    // The values: each step's `start_rounding` and `duration_rounding`.
};

// How the durations in a plan are held against the domain.
struct DurationRule {
    enum class Kind : std::uint8_t {
        as_printed,  // Each must be off by less than the tolerance, and counts as it stands.
        rounded,     // Each may also be off by its printed precision, and the domain's value counts.
        any,         // Those of a real run.
    };

    Kind kind = Kind::as_printed;
    Time tolerance;
    Precision precision = Precision::printed;

    // Before a start: gives the world the step's duration. `printed` is nothing if the plan states none.
    std::optional<Flaw> settle(const Task& task, TransitionModel& world, StepId step,
                               std::optional<Time> printed) const;
    // Before a start or an end: the bounds on ?duration that are evaluated there.
    std::optional<Flaw> check(const Task& task, const TransitionModel& world, EventId event, Time duration) const;
};

}  // namespace leeway::pddl
