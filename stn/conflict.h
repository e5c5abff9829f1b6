#pragma once

#include <string>
#include <vector>

#include "leeway/stn/consistency.h"
#include "leeway/stn/network_file.h"

namespace leeway::stn {

// One bound on `to - from`, the way round that its file has it.
struct ConflictBound {
    std::string from;
    std::string to;
    Statement statement;
    Time value;

    bool is_upper() const { return statement == Statement::max; }
    // Such as "b - a <= 5" or "b - a >= 7".
    std::string text() const;
};

// A negative cycle in the user's names.
struct Conflict {
    std::vector<ConflictBound> bounds;  // Each shares a timepoint with the next.
    Time excess;                        // How much they must be loosened, in sum, to hold together.

    // One for each bound, then one that gives the excess.
    std::vector<std::string> lines() const;
};

Conflict describe_conflict(const NamedNetwork& named, const NegativeCycle& cycle);

}  // namespace leeway::stn
