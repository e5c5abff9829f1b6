#pragma once

#include <optional>

#include "leeway/pddl/task.h"

namespace leeway::web {

// For each step, the argument in whose lane it is drawn; invalid if none fits. That is the first one of the type or,
// with no type, a guess at who acts.
IdVector<pddl::StepId, pddl::ObjectId> find_agents(const pddl::Task& task, std::optional<pddl::TypeId> type);

}  // namespace leeway::web
