#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "leeway/stn/network.h"

// Public. Networks in which the world decides some durations. Plain values.
namespace leeway::stn {

// A duration that the world chooses, not the executor: `to` happens from `min` to `max` after `from`. 0 <= min <= max.
struct ContingentLink {
    Timepoint from;
    Timepoint to;
    Time min;
    Time max;  // Time::max() if the link may take any time.

    bool operator==(const ContingentLink&) const = default;
};

// waiter >= min(link.to, link.from + delay)
struct Wait {
    Timepoint waiter;
    std::size_t link;
    Time delay;  // Time::max() if only the end of the link ends the wait.

    bool operator==(const Wait&) const = default;
};

// A simple temporal network with uncertainty. A timepoint is contingent if it is the `to` of a link, and otherwise
// controllable. Links may share a `from`, and one's `from` may be another's `to`.
struct UncertainNetwork {
    Network network;  // A link's bounds are not repeated here.
    std::vector<ContingentLink> links;
    std::vector<Wait> waits;
};

struct LinkFault {
    std::size_t link;
    std::string_view reason;  // Completes "this contingent link ...".
};

// Finds a link whose bounds are out of order, that ends where an earlier link does, or that is on a cycle of links.
// Throws InputError for an end out of range.
std::optional<LinkFault> find_link_fault(std::span<const ContingentLink> links, std::size_t timepoint_count);

}  // namespace leeway::stn
