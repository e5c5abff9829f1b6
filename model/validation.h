#pragma once

#include <optional>
#include <string>
#include <vector>

#include "leeway/model/execution.h"
#include "leeway/model/timeline.h"

namespace leeway::model {

inline constexpr Time default_tolerance = Time::from_ticks(1'000);

// Validates as VAL does: events within a tenth of the tolerance are simultaneous, and a duration's error must be less
// than the tolerance.
Judgement validate_strictly(const Task& task, Time tolerance = default_tolerance);

// Validates the plan as the planner intended it. It accepts all that `validate_strictly` does, and also rounded or
// missing durations, and events that coincide but work in some order. `notices` gets a line for each such leniency.
// The partializer checks later that the order also leaves room between its events.
Judgement validate(const Task& task, Time tolerance, std::vector<std::string>& notices);

// Validates a past or proposed execution: times are exact, and any duration is accepted.
std::optional<Violation> validate_execution(const Task& task, const Schedule& schedule);

// Validates a task whose plan is a run's log, like `validate_execution`, but coinciding events may go in any order.
std::optional<Violation> validate_log(const Task& task);

}  // namespace leeway::model
