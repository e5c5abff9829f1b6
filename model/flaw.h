#pragma once

#include <cstdint>
#include <string>

#include "leeway/model/state.h"

namespace leeway::model {

// One rule of PDDL that an event breaks. It is cheap to construct; `explain` turns it into text.
struct Flaw {
    enum class Kind : std::uint8_t {
        condition,         // `condition` of `event` is false.
        invariant,         // `condition` of the span that `event` starts is false. `other`, if valid, broke it.
        conflict,          // `event` and `other` coincide and interfere on `variable`.
        undefined_effect,  // `event` leaves `variable` undefined.
        duration,          // The step of `event` breaks its duration bound `bound`.
        no_duration,       // The plan gives the step of `event` no duration.
        goal,              // `condition` is false at the end.
    };

    Kind kind = Kind::condition;
    EventId event;
    EventId other;
    Condition condition;
    Variable variable;
    DurationBound bound;
};

// The reason why a plan is invalid, as text.
struct Violation {
    StepId step;  // Invalid if no step is at fault, as for a goal.
    Time time;
    std::string condition;  // In PDDL.
    std::string message;    // Names the step and the condition, but not the time.
};

// Turns a flaw into text. `state` is the state in which it was found, and `duration` is the duration of its step.
Violation explain(const Task& task, const State& state, const Flaw& flaw, Time time, Time duration);

// Returns a text such as ": (fuel t) will be 3, (distance a b) will be 5", or "" if the condition has no fluents.
std::string describe_future_values(const Task& task, const State& state, Condition condition);

}  // namespace leeway::model
