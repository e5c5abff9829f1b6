#pragma once

#include "leeway/pddl/lifted.h"
#include "leeway/pddl/syntax.h"

namespace leeway::pddl {

// Adds an (:action ...) or (:durative-action ...) to the domain, which must have its types, constants and symbols.
void read_action(const Syntax& syntax, const Node& section, Domain& domain);

}  // namespace leeway::pddl
