#pragma once

#include "leeway/pddl/lifted.h"
#include "leeway/support/source_text.h"

namespace leeway::pddl {

// Refuses continuous change that is not linear in time: a rate that itself changes continuously, or an invariant that
// multiplies or divides such fluents. Linear change can be checked exactly between events.
void require_linear_change(const Domain& domain, const SourceText& source);

}  // namespace leeway::pddl
