#pragma once

#include <cstddef>
#include <variant>

#include "leeway/stn/controllability.h"
#include "leeway/stn/vee_paths.h"

namespace leeway::stn {

struct PrunedNetwork : UncertainNetwork {
    bool is_minimal = true;  // False if a search ran out of budget, so that needless edges or waits may be left.
};

// Says what a false `is_minimal` means, to a user.
inline constexpr const char* not_minimal_note =
    "the network is equivalent and dispatchable, but may not be the smallest: a search reached its limit";

// Returns the equivalent network with the fewest edges and waits that is dispatchable under all durations (Hunsberger
// and Posenato, "Converting Simple Temporal Networks with Uncertainty into Minimal Equivalent Dispatchable Form",
// 2024).
//
// Only negative edges and waits hold a timepoint, as with ZeroEdges::bound. Each rigid group is a chain, as in
// `minimize`, and its members at one instant are executed together. Timepoints and links keep their numbers.
std::variant<PrunedNetwork, Uncontrollability> make_pruned_dispatchable(const UncertainNetwork& network,
                                                                        std::size_t budget = default_search_budget);

}  // namespace leeway::stn
