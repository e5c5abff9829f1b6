#pragma once

#include <optional>
#include <string>
#include <vector>

#include "leeway/pddl/task.h"

namespace leeway::web {

// The agent of a step and the objects that it acts on. They give the step's lane and label in the Gantt chart.
struct StepRoles {
    pddl::ObjectId agent;  // Invalid if no object acts.
    // The agent's name, or its predicate, such as "(at-robby)", if the agent is no object. Empty if there is no agent.
    std::string lane;
    pddl::ObjectId from;  // `from` and `to` are valid if the step moves its agent from one place to another.
    pddl::ObjectId to;
    std::vector<pddl::ObjectId> subjects;  // The step's other arguments, the most informative first.
};

// Finds each step's roles. The agent is the step's first argument of `type`. Without a type, it is inferred from the
// domain's effects: an agent moves by itself or picks things up, and is neither a place nor carried.
IdVector<pddl::StepId, StepRoles> find_roles(const pddl::Task& task, std::optional<pddl::TypeId> type);

}  // namespace leeway::web
