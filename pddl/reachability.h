#pragma once

#include "leeway/model/reader.h"
#include "leeway/pddl/lifted.h"

namespace leeway::pddl {

// Visits each step that a plan for the task could contain, and perhaps others, as `Reader::list_reachable_steps` asks.
// The actions are read as rules that only add facts, and run to a fixed point (Helmert, "Concise finite-domain
// representations for PDDL planning tasks", 2009, section 6). A rule's body is its action's plain positive conditions.
Variables list_reachable_steps(const Domain& domain, const Task& task, const model::StepListener& listener);

}  // namespace leeway::pddl
