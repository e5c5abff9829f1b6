#pragma once

#include <string>
#include <vector>

#include "leeway/model/task.h"

// Texts for the parts of a task, in PDDL notation.
namespace leeway::model {

// Returns a text such as "(drive truck1 a b)".
std::string describe(const Task& task, StepId step);
// Returns names such as {"truck1", "a", "b"}.
std::vector<std::string> argument_names(const Task& task, StepId step);
// Returns "start of (drive truck1 a b)", or "(at 50 (not (open)))". An instantaneous step gets no "start of".
std::string describe(const Task& task, EventId event);
// Returns a text such as "(fuel truck1)".
std::string describe(const Task& task, Variable variable);
// Returns a text such as "(>= (fuel truck1) (distance a b))".
// A formula is cut off after about `max_length` bytes, because an expanded quantifier can be very long.
std::string describe(const Task& task, Condition condition, std::size_t max_length = 200);
std::string describe(const Task& task, ExpressionId expression);
std::string describe(const Task& task, const Constraint& constraint, std::size_t max_length = 200);

// Returns " at its start", " at its end", " at (+ start 2)", or "" for an instantaneous step.
std::string when_needed(const Task& task, EventId event);
// Returns " throughout", or a text such as " from (+ start 2) to end".
std::string how_long_needed(const Task& task, StepId span);

}  // namespace leeway::model
