#pragma once

#include <optional>
#include <span>

#include "leeway/model/duration_rule.h"
#include "leeway/model/timeline.h"

namespace leeway::model {

// Executes `schedule` exactly as given. Events within `simultaneity` of the first event of a group happen together.
Judgement execute(const Task& task, const Schedule& schedule, Time simultaneity, const DurationRule& durations);

// Checks and applies one happening. The durations of the steps that start in it must already be set. After a flaw, the
// model stays in the state that shows the flaw.
std::optional<Flaw> execute_happening(const Task& task, TransitionModel& model, std::span<const EventId> happening,
                                      const DurationRule& durations);

// Checks the goal and the constraints, and completes the timeline. All events must have been applied.
Judgement conclude(const Task& task, const TransitionModel& model, Timeline timeline);

}  // namespace leeway::model
