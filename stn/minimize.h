#pragma once

#include <variant>

#include "leeway/stn/consistency.h"
#include "leeway/stn/network.h"

// Public. The form of a network that can be dispatched by propagating to neighbours only.
namespace leeway::stn {

// Returns the equivalent dispatchable network with the fewest edges (Tsamardinos, Muscettola and Morris, "Fast
// transformation of temporal plans for efficient execution", 1998): a chain of edges both ways through each rigid
// group, by time and then by index, and the undominated edges between the groups' first members.
//
// Timepoints keep their numbers, and edges are sorted by their ends. Memory is linear in input plus output.
// If `guess` is a schedule of the network, the search for a schedule is skipped.
std::variant<Network, NegativeCycle> minimize(Network network, const Schedule& guess = {});

}  // namespace leeway::stn
