#pragma once

#include "leeway/pddl/access.h"

namespace leeway::dispatcher {

// Returns whether the order of two uses of one variable can matter.
inline bool interfere(pddl::Uses a, pddl::Uses b) {
    return a.overlaps(b.conflicting()) || (a.writes() && b.has(pddl::Use::bracket)) ||
           (b.writes() && a.has(pddl::Use::bracket));
}

}  // namespace leeway::dispatcher
