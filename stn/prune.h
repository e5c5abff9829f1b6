#pragma once

#include <variant>

#include "leeway/stn/controllability.h"

namespace leeway::stn {

// Returns an equivalent network that is dispatchable for all link durations, as with ZeroEdges::bound. Drops the edges
// and waits that it finds to be dominated under all durations, including those of the input.
//
// The result need not be minimal: dominance through a wait is not looked for, rigid groups are not contracted, and in a
// large network the search for a dominating path is cut short.
std::variant<UncertainNetwork, Uncontrollability> make_pruned_dispatchable(const UncertainNetwork& network);

}  // namespace leeway::stn
