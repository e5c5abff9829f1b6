#pragma once

#include "leeway/pddl/lifted.h"
#include "leeway/support/source_text.h"

namespace leeway::pddl {

// Throws InputError, with the position, for bad syntax and for a construct that is not supported.
// Requirements need not be declared: only the constructs that the domain uses matter.
Domain read_domain(const SourceText& source);

}  // namespace leeway::pddl
