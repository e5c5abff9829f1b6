#pragma once

#include <string>
#include <vector>

#include "leeway/pddl/task.h"

// The parts of a task in the plan's own words.
namespace leeway::pddl {

// "(drive truck1 a b)"
std::string describe(const Task& task, StepId step);
// {"truck1", "a", "b"}
std::vector<std::string> argument_names(const Task& task, StepId step);
// "start of (drive truck1 a b)", or the timed literal "(at 50 (not (open)))"; an instantaneous step is just itself.
std::string describe(const Task& task, EventId event);
// "(fuel truck1)"
std::string describe(const Task& task, Variable variable);
// "(>= (fuel truck1) (distance a b))"
std::string describe(const Task& task, Condition condition);
std::string describe(const Task& task, ExpressionId expression);
std::string describe(const Task& task, const Constraint& constraint);

// " at its start", " at its end", or "" for an instantaneous step.
std::string when_needed(const Task& task, EventId event);
// " throughout", or " from (+ start 2) to end".
std::string how_long_needed(const Task& task, StepId span);

}  // namespace leeway::pddl
