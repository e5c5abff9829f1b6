#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "leeway/model/timeline.h"
#include "leeway/model/transition_model.h"

namespace leeway::model {

// Returns the largest distance at which VAL treats two events as simultaneous.
inline Time simultaneity(Time tolerance) {
    return Time::from_ticks(tolerance.ticks() / 10);
}

// The evidence for how far a plan's numbers were rounded.
enum class Precision : std::uint8_t {
    printed,  // The printed digits, including trailing zeros.
    shown,    // The values: each step's `start_rounding` and `duration_rounding`.
};

// How the durations in a plan are checked against the domain.
struct DurationRule {
    enum class Kind : std::uint8_t {
        as_printed,  // The error must be less than the tolerance. The printed duration is used.
        rounded,     // The error may also be as large as the printed precision. The domain's value is used.
        any,         // Every duration is accepted, as for a real run.
    };

    Kind kind = Kind::as_printed;
    Time tolerance;
    Precision precision = Precision::printed;

    // Checks the step's duration and sets it in the model, before the start. `printed` is empty if the plan has none.
    std::optional<Flaw> settle(const Task& task, TransitionModel& model, StepId step,
                               std::optional<Time> printed) const;
    // Checks the bounds on ?duration that are evaluated at `event`. Call it before the event is applied.
    std::optional<Flaw> check(const Task& task, const TransitionModel& model, EventId event, Time duration) const;
};

// Executes `schedule` exactly as given. Events within `simultaneity` of the first event of a group happen together.
Judgement execute(const Task& task, const Schedule& schedule, Time simultaneity, const DurationRule& durations);

// Returns the violation that `execute` would, if any. It keeps the happenings only if constraints need them.
std::optional<Violation> find_violation(const Task& task, const Schedule& schedule, Time simultaneity,
                                        const DurationRule& durations);

// Checks and applies one happening. The durations of the steps that start in it must already be set. After a flaw, the
// model stays in the state that shows the flaw.
std::optional<Flaw> execute_happening(const Task& task, TransitionModel& model, std::span<const EventId> happening,
                                      const DurationRule& durations);

// Checks the goal and the constraints, and completes the timeline. All events must have been applied.
Judgement conclude(const Task& task, const TransitionModel& model, Timeline timeline);

}  // namespace leeway::model
