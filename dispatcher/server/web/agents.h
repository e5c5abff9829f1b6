#pragma once

#include <optional>
#include <string>
#include <vector>

#include "leeway/pddl/task.h"

namespace leeway::web {

// Who performs a step, and on what: its lane in the chart, and what its bar says.
struct StepRoles {
    pddl::ObjectId agent;  // Invalid if no object acts.
    // The agent's name. One that is no object goes by its predicate, as "(at-robby)". Empty if nothing acts.
    std::string lane;
    pddl::ObjectId from;  // These two are valid if the step takes its agent from one place to another.
    pddl::ObjectId to;
    std::vector<pddl::ObjectId> subjects;  // Its other arguments, those that say most first.
};

// A step's agent is its first argument of the type. With no type, it is inferred from what the domain's actions
// change: an agent moves by itself or takes hold of things, and is neither a place nor carried.
IdVector<pddl::StepId, StepRoles> find_roles(const pddl::Task& task, std::optional<pddl::TypeId> type);

}  // namespace leeway::web
