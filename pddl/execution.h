#pragma once

#include <optional>
#include <span>

#include "leeway/pddl/duration_rule.h"
#include "leeway/pddl/timeline.h"

namespace leeway::pddl {

// Carries out `schedule` as it stands. Events within `simultaneity` of the first of a group happen together.
Judgement execute(const Task& task, const Schedule& schedule, Time simultaneity, const DurationRule& durations);

// Checks and applies one happening, whose starts have their durations. After a flaw the world stays in the
// state that shows it.
std::optional<Flaw> execute_happening(const Task& task, TransitionModel& world, std::span<const EventId> happening,
                                      const DurationRule& durations);

// Once all events have happened: checks the goal and the constraints, and completes the timeline.
Judgement conclude(const Task& task, const TransitionModel& world, Timeline timeline);

}  // namespace leeway::pddl
