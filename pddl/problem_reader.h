#pragma once

#include "leeway/pddl/lifted.h"
#include "leeway/support/source_text.h"

namespace leeway::pddl {

// Throws InputError, with the position, for bad syntax and for a construct that is not supported.
Problem read_problem(const SourceText& source, const Domain& domain);

}  // namespace leeway::pddl
