#pragma once

#include "leeway/pddl/model.h"
#include "leeway/pddl/syntax.h"

namespace leeway::pddl {

// Adds an (:action ...) or a (:durative-action ...) to a domain that has its types, constants and symbols.
void read_action(const Syntax& syntax, const Node& section, Domain& domain);

}  // namespace leeway::pddl
