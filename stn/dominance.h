#pragma once

#include <algorithm>

#include "leeway/stn/time.h"

namespace leeway::stn {

// A summary of the shortest paths from a source A to a timepoint C.
//
// The edge from A to C is dominated if another timepoint B on one of them has d(A, B) < 0 where d(A, C) < 0, or
// d(A, B) <= d(A, C) where d(A, C) >= 0 (Muscettola, Morris and Tsamardinos 1998). Only the least d(A, B) matters.
struct PathSummary {
    Time distance = Time::max();
    Time least_between = Time::max();

    bool is_undominated() const { return least_between >= Time() && least_between > distance; }

    // Returns whether an undominated edge from A can end beyond C, if no path from C is shorter than `-lead`.
    bool is_open(Time lead) const { return least() >= Time() && distance - lead < least(); }

    PathSummary extended(Time weight) const { return {distance + weight, least()}; }

    Time least() const { return std::min(distance, least_between); }
};

}  // namespace leeway::stn
