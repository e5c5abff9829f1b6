#pragma once

#include "leeway/stn/network_file.h"
#include "leeway/stn/probabilistic_network.h"

namespace leeway::stn {

struct ProbabilisticFile {
    NamedNetwork named;
    // It has one more timepoint than the file: its origin, the start of a run.
    ProbabilisticNetwork network;
};

// Returns whether the text is meant as a network, in any format, even if it has a fault.
bool looks_like_network(const SourceText& source);

// Works like `read_network`, but also takes a link's `distribution`. A link without one is uniform between its bounds.
ProbabilisticFile read_probabilistic_network(const SourceText& source);

}  // namespace leeway::stn
