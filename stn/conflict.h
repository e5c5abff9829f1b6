#pragma once

#include <string>
#include <vector>

#include "leeway/stn/consistency.h"
#include "leeway/stn/controllability.h"
#include "leeway/stn/network_file.h"

// Public. Why a network that was read cannot be executed. The wording of the texts may change.
namespace leeway::stn {

// One bound on `to - from`, in the direction in which the file states it.
struct ConflictBound {
    std::string from;
    std::string to;
    Statement statement;
    Time value;

    bool is_upper() const { return statement == Statement::max; }
    // Returns a text such as "b - a <= 5" or "b - a >= 7".
    std::string text() const;
};

// A contingent link at one of its bounds.
struct ConflictDuration {
    std::string from;
    std::string to;
    bool is_long;
    Time value;  // Time::max() for a link with no max that runs long.

    std::string text() const;
};

struct ConflictWait {
    std::string waiter;
    std::string from;
    std::string to;
    Time delay;  // Time::max() if the wait has no limit.

    std::string text() const;
};

// A negative cycle in the user's names.
struct Conflict {
    std::vector<ConflictBound> bounds;  // In the order of the cycle.
    // With no `durations`, the total by which the bounds must be loosened. Time::max() if the excess has no limit.
    Time excess;
    std::vector<ConflictDuration> durations;
    std::vector<ConflictWait> waits;

    // Returns a line for each duration, wait and bound, then a line that gives the excess.
    std::vector<std::string> lines() const;
};

Conflict describe_conflict(const NamedNetwork& named, const NegativeCycle& cycle);
Conflict describe_conflict(const NamedNetwork& named, const Uncontrollability& cycle);

}  // namespace leeway::stn
