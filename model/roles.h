#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "leeway/model/task.h"

namespace leeway::model {

// The agent of a step and the objects that it acts on. They give the step's lane and label in the Gantt chart.
struct StepRoles {
    ObjectId agent;  // Invalid if no object acts.
    // The agent's name, or its predicate, such as "(at-robby)", if the agent is no object. Empty if there is no agent.
    std::string lane;
    ObjectId from;  // `from` and `to` are valid if the step moves its agent from one place to another.
    ObjectId to;
    std::vector<ObjectId> subjects;  // The step's other arguments, the most informative first.
};

// Finds the roles of the steps from `first` on. The agent is the step's first argument of `type`. Without a type, it is
// inferred from the domain's effects: an agent moves by itself or picks things up, and is neither a place nor carried.
std::vector<StepRoles> find_roles(const Task& task, std::size_t first, std::optional<TypeId> type);

// Returns the predicates by which the domain's actions move an object, such as `at` in (at truck a).
std::set<SymbolId> find_location_predicates(const Signature& domain);

// Numbers the agents whose completions count from 0, and returns each step's. The steps that have no agent share one
// number.
IdVector<StepId, std::size_t> number_agents(const Task& task);

}  // namespace leeway::model
