#pragma once

#include <cstddef>
#include <functional>
#include <span>

#include "leeway/model/task.h"

namespace leeway::model {

// Some consecutive steps of a task, as a dense task of their own. It has no reader.
struct Slice {
    Task task;
    IdVector<Variable, Variable> original;  // Each variable's id in the whole task. These ascend.
};

// Returns the `count` steps from `first` on, with only the variables and objects that they and `goal` mention, directly
// or through derived facts. Steps and inner spans keep their order; actions, symbols and types keep their ids. There
// are no timed literals, constraints or metric. `goal` has conditions of `task`. `value_of` gives the initial value of
// each variable of `task` that is needed and is not derived. The cost follows the slice and the domain, not the task.
Slice slice(const Task& task, StepId first, std::size_t count, const std::function<double(Variable)>& value_of,
            std::span<const Condition> goal = {});

}  // namespace leeway::model
