#include "leeway/stn/well_formed.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::stn {

void require_timepoint(const Network& network, Timepoint point, std::string_view role) {
    if (point.index() >= network.timepoint_count) {
        throw InputError(fmt::format("{} is {}, but the network has {}, numbered from 0", role,
                                     point.valid() ? fmt::format("timepoint {}", point.index()) : "not set",
                                     counted(network.timepoint_count, "timepoint")));
    }
}

void require_well_formed(const Network& network) {
    for (const Edge& edge : network.edges) {
        require_timepoint(network, std::max(edge.from, edge.to), "an end of an edge");
    }
}

void require_well_formed(std::span<const ContingentLink> links, std::size_t timepoint_count) {
    for (const ContingentLink& link : links) {
        require_timepoint({timepoint_count}, std::max(link.from, link.to), "an end of a contingent link");
    }
}

void require_well_formed(const UncertainNetwork& uncertain) {
    require_well_formed(uncertain.network);
    require_well_formed(uncertain.links, uncertain.network.timepoint_count);
    for (const Wait& wait : uncertain.waits) {
        require_timepoint(uncertain.network, wait.waiter, "a waiter");
        if (wait.link >= uncertain.links.size()) {
            throw InputError(fmt::format("a wait is for link {}, but the network has {}, numbered from 0", wait.link,
                                         counted(uncertain.links.size(), "contingent link")));
        }
    }
}

}  // namespace leeway::stn
