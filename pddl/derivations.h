#pragma once

#include "leeway/pddl/formula_grounder.h"

namespace leeway::pddl {

// Grounds the rules of the derived facts that the task mentions, directly or through other rules, and sorts the facts
// into strata. Skips the facts that an earlier call has ground. Throws InputError if a fact is derived from its own
// negation.
void ground_derivations(Task& task, FormulaGrounder& grounder, const Domain& domain, const SourceText& source);

}  // namespace leeway::pddl
