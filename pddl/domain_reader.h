#pragma once

#include "leeway/model/lifted.h"
#include "leeway/support/source_text.h"

namespace leeway::pddl {

using namespace model;

// Throws InputError, with the position, for bad syntax and for a construct that is not supported.
// Requirements need not be declared: only the constructs that the domain uses matter.
Domain read_domain(const SourceText& source);

}  // namespace leeway::pddl
