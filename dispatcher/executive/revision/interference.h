#pragma once

#include "leeway/model/access.h"

namespace leeway::dispatcher {

// Returns whether the order of two uses of one variable can matter.
inline bool interfere(model::Uses a, model::Uses b) {
    return a.overlaps(b.conflicting()) || (a.writes() && b.has(model::Use::bracket)) ||
           (b.writes() && a.has(model::Use::bracket));
}

}  // namespace leeway::dispatcher
