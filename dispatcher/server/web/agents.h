#pragma once

#include <optional>
#include <string>
#include <vector>

#include "leeway/model/task.h"

namespace leeway::web {

// The agent of a step and the objects that it acts on. They give the step's lane and label in the Gantt chart.
struct StepRoles {
    model::ObjectId agent;  // Invalid if no object acts.
    // The agent's name, or its predicate, such as "(at-robby)", if the agent is no object. Empty if there is no agent.
    std::string lane;
    model::ObjectId from;  // `from` and `to` are valid if the step moves its agent from one place to another.
    model::ObjectId to;
    std::vector<model::ObjectId> subjects;  // The step's other arguments, the most informative first.
};

// Finds the roles of the steps from `first` on. The agent is the step's first argument of `type`. Without a type, it is
// inferred from the domain's effects: an agent moves by itself or picks things up, and is neither a place nor carried.
std::vector<StepRoles> find_roles(const model::Task& task, std::size_t first, std::optional<model::TypeId> type);

}  // namespace leeway::web
